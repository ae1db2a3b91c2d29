import { randomBytes } from "../bytes.ts";
import type { Provider } from "./providers.ts";

// A placeholder is a provider's prefix, then a core of `gloves` and 29 random characters, then as
// many more as that provider's keys have.

export const MARK = "gloves";
const CORE_LENGTH = 35;

export const coresIn = (text: string): string[] =>
  text.includes(MARK) ? text.match(/gloves[A-Za-z0-9]{29}/g) ?? [] : [];

export function newPlaceholder({ prefix = "", length = CORE_LENGTH }: Partial<Provider>): string {
  let text = MARK;
  while (text.length < length) text += randomBytes(length).toBase64().replace(/\W/g, "");
  return prefix + text.slice(0, length);
}
