import { toText } from "../core/bytes.ts";
import { GlovesError } from "../core/errors.ts";
import { type EnvFile, parseEnvFile } from "../dotenv/mod.ts";
import { readUserFile } from "../runtime/files.ts";
import { STUB_OPENING } from "./locking/stub.ts";
import { warn } from "./output.ts";

const isStub = (bytes: Uint8Array): boolean =>
  toText(bytes.subarray(0, STUB_OPENING.length)) === STUB_OPENING;

/** Reads an env file, and gives its warnings. A locked one is an error, not a file of comments. */
export function readEnvFile(path: string, label: string): EnvFile & { bytes: Uint8Array } {
  const bytes = readUserFile(path, "env file");
  if (isStub(bytes)) {
    throw new GlovesError(
      "E100",
      `${label} is locked by gloves`,
      `Ask the human to run: gloves files unlock ${label}`,
    );
  }
  const parsed = parseEnvFile(bytes, label);
  parsed.warnings.forEach((message) => warn(message));
  return { ...parsed, bytes };
}
