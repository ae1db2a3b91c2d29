import type { Pattern } from "./names.ts";

/** Ways to use a secret, weakest first. Each includes those before it. */
export const USES = ["proxy", "command", "run", "read"] as const;
export type Use = typeof USES[number];

export const OPERATIONS = [
  ...USES,
  "write",
  "list",
  "revoke",
  "request",
  "status",
  "approve",
  "deny",
] as const;
export type Operation = typeof OPERATIONS[number];

export const isUse = (word: string): word is Use => (USES as readonly string[]).includes(word);

/** Whether being allowed `held` is being allowed `wanted`. */
export const includes = (held: Operation, wanted: Operation): boolean =>
  isUse(held) && isUse(wanted) ? USES.indexOf(held) >= USES.indexOf(wanted) : held === wanted;

export interface AclEntry {
  readonly paths: readonly Pattern[];
  readonly operations: readonly Operation[];
}

/** The rules of one config file. */
export interface Rules {
  /** The file, for messages. */
  readonly source: string;
  /** By agent id. With no entries everyone is allowed; with any, only those listed are. */
  readonly acl: Readonly<Record<string, AclEntry>>;
}

/** Every layer must allow, so adding one can only narrow. */
export type Policy = readonly Rules[];
