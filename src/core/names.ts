import { GlovesError } from "./errors.ts";

/** A checked name of a secret: safe as a relative path, and as a program's argument. */
export type SecretName = string & { readonly brand: "SecretName" };
export type AgentId = string & { readonly brand: "AgentId" };
/** `*`, `namespace/*` (any depth below it) or one exact name. */
export type Pattern = string & { readonly brand: "Pattern" };

export const DEFAULT_AGENT = "default-agent" as AgentId;
const MAX_NAME_BYTES = 128;

/** Why `text` is no name. It is never quoted: it may be a secret pasted in the wrong place. */
export function nameFault(text: string): string | undefined {
  if (text === "" || text.length > MAX_NAME_BYTES) {
    return `invalid name: it must have 1 to ${MAX_NAME_BYTES} characters`;
  }
  if (text.includes("..") || text.startsWith("/")) return "path traversal is not allowed";
  if (/[^A-Za-z0-9._/-]/.test(text)) return "invalid character in name";
  if (text.startsWith("-")) return "invalid name: it must not start with `-`";
  if (text.split("/").some((segment) => segment === "" || segment === ".")) {
    return "invalid name: it has an empty or `.` segment";
  }
  return undefined;
}

export const isSecretName = (text: string): text is SecretName => nameFault(text) === undefined;

function checked(text: string, hint: string): string {
  const fault = nameFault(text);
  if (fault) throw new GlovesError("E101", fault, hint);
  return text;
}

export const parseSecretName = (text: string): SecretName =>
  checked(text, "Name a secret with letters, digits and . _ - /, like openai/key") as SecretName;

export const parseAgentId = (text: string): AgentId =>
  checked(text, "Name an agent with letters, digits and . _ - /, like build-bot") as AgentId;

export function isPattern(text: string): text is Pattern {
  return text === "*" || isSecretName(text.endsWith("/*") ? text.slice(0, -2) : text);
}

export function parsePattern(text: string): Pattern {
  if (isPattern(text)) return text;
  throw new GlovesError("E100", "not a pattern", "Use `*`, `namespace/*` or one exact name");
}

/** What every name that the pattern matches starts with, or undefined for an exact name. */
export const wildcardPrefix = (pattern: Pattern): string | undefined =>
  pattern.endsWith("*") ? pattern.slice(0, -1) : undefined;

export function matches(pattern: Pattern, name: string): boolean {
  const prefix = wildcardPrefix(pattern);
  return prefix === undefined ? name === pattern : name.startsWith(prefix);
}

export const matchesAny = (patterns: readonly Pattern[], name: string): boolean =>
  patterns.some((pattern) => matches(pattern, name));

export const isTag = (text: string): boolean => /^\w[\w.:=/-]{0,63}$/.test(text);

export function parseTag(text: string): string {
  if (isTag(text)) return text;
  throw new GlovesError(
    "E100",
    "not a tag",
    "Use up to 64 letters, digits and . _ - : = /, like prod",
  );
}

export const lastSegment = (name: SecretName): string => name.slice(name.lastIndexOf("/") + 1);
