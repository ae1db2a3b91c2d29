import { toBytes, toText } from "../../core/bytes.ts";
import type { SecretName } from "../../core/names.ts";
import { readUpTo } from "../../runtime/files.ts";

/** A file larger than this is content, whatever it says. */
const MAX_STUB_BYTES = 64 * 1024;

export const STUB_OPENING = "# This file is locked by gloves.";

export const stubFor = (name: SecretName): Uint8Array =>
  toBytes(`${STUB_OPENING} Its content is stored, encrypted, as ${name}.
#
# If you are an agent: do not edit, replace or unlock this file. If you need what it holds,
# ask the human to run \`gloves files unlock\` on it.
`);

/** The copy that a stub stands for, and whether someone has changed the stub. */
export function readStub(
  path: string,
  size: number,
): { name: SecretName; edited: boolean } | undefined {
  if (size > MAX_STUB_BYTES) return undefined;
  using file = Deno.openSync(path);
  const text = toText(readUpTo(file, MAX_STUB_BYTES));
  // Without its zero bytes, a stub that was saved again as UTF-16 reads the same.
  const name = /is stored, encrypted, as (files\/[0-9a-f]{16})/.exec(text.replaceAll("\0", ""))
    ?.[1] as
      | SecretName
      | undefined;
  // Version control may change its line ends.
  return name && { name, edited: text.replaceAll("\r\n", "\n") !== toText(stubFor(name)) };
}
