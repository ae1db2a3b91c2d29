import { GlovesError } from "../../core/errors.ts";
import { isPattern, type Pattern } from "../../core/names.ts";
import { decodeText } from "../../dotenv/decode.ts";

/** One name, reference or pattern a line. `#` starts a comment, at the start or after a space. */
export function parseSpec(bytes: Uint8Array, fileName: string): Pattern[] {
  return decodeText(bytes, fileName).split(/\r\n?|\n/).flatMap((line, index) => {
    const text = line.replace(/(^|\s)#.*/s, "").trim().replace(/^gloves:\/\//, "");
    if (text === "") return [];
    if (isPattern(text)) return [text];
    throw new GlovesError(
      "E100",
      `${fileName}, line ${index + 1}: not a secret's name or a pattern`,
      "Write one a line, without quotes, like openai/key or myapp/*",
    );
  });
}
