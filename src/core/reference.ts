import { GlovesError } from "./errors.ts";
import { parseSecretName, type SecretName } from "./names.ts";

const SCHEME = "gloves://";

/** A secret, or one field of it, as written in `gloves://NAME#field`. */
export interface Reference {
  readonly name: SecretName;
  readonly field?: string;
  /** In the global root, written `gloves://~/NAME`. */
  readonly global?: true;
}

export const isReference = (text: string): boolean => text.startsWith(SCHEME);

/** Reads `NAME` or `NAME#field`, with or without the scheme. */
export function parseReference(text: string): Reference {
  const [path, field, ...more] = text.slice(isReference(text) ? SCHEME.length : 0).split("#");
  const global = path.startsWith("~/");
  return {
    name: parseSecretName(path.slice(global ? 2 : 0)),
    ...field !== undefined && { field: parseField([field, ...more].join("#")) },
    ...global && { global },
  };
}

export function parseField(text: string): string {
  if (/^[\w.-]{1,64}$/.test(text)) return text;
  throw new GlovesError("E101", "invalid field name", "Write a field like gloves://db/login#user");
}

export const referenceLabel = ({ name, field, global }: Reference): string =>
  `${global ? "~/" : ""}${name}${field === undefined ? "" : `#${field}`}`;

export const formatReference = (reference: Reference): string => SCHEME + referenceLabel(reference);
