import { GlovesError } from "./errors.ts";
import { parseSecretName, type SecretName } from "./names.ts";

const SCHEME = "gloves://";

/** A secret, or one field of it, as written in `gloves://NAME#field`. */
export interface Reference {
  readonly name: SecretName;
  readonly field?: string;
}

export const isReference = (text: string): boolean => text.startsWith(SCHEME);

/** Reads `NAME` or `NAME#field`, with or without the scheme. */
export function parseReference(text: string): Reference {
  const [name, field, ...more] = text.slice(isReference(text) ? SCHEME.length : 0).split("#");
  const secret = parseSecretName(name);
  if (field === undefined) return { name: secret };
  if (more.length === 0 && /^[\w.-]{1,64}$/.test(field)) return { name: secret, field };
  throw new GlovesError("E101", "invalid field name", "Write a field like gloves://db/login#user");
}

export const referenceLabel = ({ name, field }: Reference): string =>
  field === undefined ? name : `${name}#${field}`;

export const formatReference = (reference: Reference): string => SCHEME + referenceLabel(reference);
