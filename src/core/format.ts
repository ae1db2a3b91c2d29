import { toText } from "./bytes.ts";
import { GlovesError } from "./errors.ts";

export const FORMAT_VERSION = 1;

export function unreadableFormat(location: string): GlovesError {
  return new GlovesError(
    "E500",
    `the file \`format\` in ${location} is missing or damaged`,
    `Restore it from a backup. This version of gloves writes the one line \`${FORMAT_VERSION}\``,
  );
}

/** Throws unless this version of gloves can use a root whose `format` file holds `bytes`. */
export function checkFormat(bytes: Uint8Array, location: string): void {
  const text = toText(bytes).trim();
  if (!/^[1-9]\d{0,8}$/.test(text)) throw unreadableFormat(location);
  if (Number(text) > FORMAT_VERSION) {
    throw new GlovesError(
      "E100",
      `${location} has storage format ${text}, newer than this gloves knows (${FORMAT_VERSION})`,
      "Upgrade gloves. Nothing in the root was changed",
    );
  }
}
