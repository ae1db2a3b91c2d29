import { decodeText, encodeLike } from "./decode.ts";
import { looksLikeJson } from "./json_object.ts";
import type { EnvEntry } from "./parse.ts";

/** The file with these entries' values replaced by text that needs no quoting. All else stays. */
export function rewriteEnvFile(
  bytes: Uint8Array,
  fileName: string,
  replacements: ReadonlyMap<EnvEntry, string>,
): Uint8Array {
  const text = decodeText(bytes, fileName);
  const written = looksLikeJson(text) ? JSON.stringify : String;
  let [result, at] = ["", 0];
  for (const [{ start, end }, value] of [...replacements].sort(([a], [b]) => a.start - b.start)) {
    result += text.slice(at, start) + written(value);
    at = end;
  }
  return encodeLike(bytes, result + text.slice(at));
}
