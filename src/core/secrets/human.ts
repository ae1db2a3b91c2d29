import { exactText, withoutTrailingNewlines } from "../bytes.ts";
import { GlovesError } from "../errors.ts";
import type { SecretName } from "../names.ts";
import type { Reference } from "../reference.ts";
import { Secret } from "../secret.ts";
import type { SecretRecord } from "./record.ts";

/** Where human-owned values are kept. Calls can wait on a person, so none is made under the lock. */
export interface HumanStore {
  /** The whole entry. */
  read(entry: string): Promise<Secret>;
  /** Decrypts nothing. False, too, when there is no store to ask. */
  has(entry: string): Promise<boolean>;
}

/** The entry that holds the value, or undefined for an agent-owned secret. */
export const passEntry = (name: SecretName, record: SecretRecord | undefined): string | undefined =>
  record?.owner === "agent" ? undefined : record?.pass?.entry ?? name;

function fieldIn(lines: readonly string[], field: string): string | undefined {
  const pairs = lines.flatMap((line) => {
    const [, key, value] = /^\s*([^:]*?)\s*:[ \t]*(.*?)[ \t]*$/s.exec(line) ?? [];
    return key ? [{ key, value }] : [];
  });
  return (pairs.find(({ key }) => key === field) ??
    pairs.find(({ key }) => key.toLowerCase() === field.toLowerCase()))?.value;
}

/** The part of an entry that a reference stands for: its first line, one field, or all of it. */
export function partOfEntry(
  { name, field }: Reference,
  record: SecretRecord | undefined,
  entry: Secret,
): Secret {
  // A record from the original gloves has no `pass` key, and stood for the whole entry.
  const whole = field === undefined && record && (record.pass?.whole ?? true);
  const bytes = withoutTrailingNewlines(entry.reveal());
  if (whole && bytes.length > 0) return new Secret(bytes);
  const text = exactText(bytes);
  const linkWhole = `For all of the entry: gloves secrets link NAME --pass ENTRY --whole`;
  if (text === undefined) {
    throw new GlovesError("E999", `the pass entry for \`${name}\` is not UTF-8 text`, linkWhole);
  }
  const [first, ...rest] = text.replace(/^\ufeff/, "").split(/\r?\n/);
  const part = field === undefined ? first : fieldIn(rest, field);
  if (part) return new Secret(part);
  throw field === undefined
    ? new GlovesError(
      "E300",
      `a value for \`${name}\` was not found on its entry's first line`,
      linkWhole,
    )
    : new GlovesError(
      "E300",
      `field \`${field}\` of secret \`${name}\` was not found`,
      `Below its first line, the pass entry needs a line like \`${field}: VALUE\``,
    );
}
