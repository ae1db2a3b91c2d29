import { absolutePath } from "../../runtime/paths.ts";
import type { Flags, FlagValues } from "../command.ts";

/** Where a program's variables come from. */
export const SOURCE_FLAGS = {
  env: { value: "VAR=REF", repeatable: true, about: "Set a variable to a secret" },
  "env-file": {
    value: "FILE",
    repeatable: true,
    about: "Read variables and references from a file",
  },
  from: {
    value: "PREFIX",
    repeatable: true,
    about: "Set a variable for each secret in a namespace",
  },
  spec: { value: "FILE", about: "Set the secrets that this file lists, and allow no others" },
  file: {
    value: "VAR=REF|FILE",
    repeatable: true,
    about: "Put a secret, or a filled-in template, in a temporary file named by VAR",
  },
} as const satisfies Flags;

export const RUN_FLAGS = {
  ...SOURCE_FLAGS,
  "dry-run": { about: "List the variables and where they come from, and start nothing" },
  "no-redact": { about: "Leave the output as it is, which needs `read` use" },
} as const satisfies Flags;

export const PROGRAM = {
  name: "COMMAND",
  about: "The program and its arguments",
  takes: "command",
  optional: true,
} as const;

export type SourceFlags = FlagValues<typeof SOURCE_FLAGS>;

export function hasNoSource(flags: SourceFlags): boolean {
  const lists = [flags.env, flags["env-file"], flags.from, flags.file];
  return flags.spec === undefined && lists.every((list) => list.length === 0);
}

export const LOCAL_ENV_FILE = ".env.local";

export const envFilesOf = (flags: SourceFlags): readonly string[] =>
  hasNoSource(flags) ? [".env"] : flags["env-file"];

/** The template that a `--file` names, if it does not name a secret. */
export const templateIn = (assignment: string): string | undefined =>
  /^[\w.-]+=(?!gloves:\/\/)(.+)$/s.exec(assignment)?.[1];

/** The files that these flags have us read. */
export const sourceFiles = (flags: SourceFlags, cwd: string): string[] =>
  [
    ...envFilesOf(flags),
    ...hasNoSource(flags) ? [LOCAL_ENV_FILE] : [],
    ...flags.spec ? [flags.spec] : [],
    ...flags.file.flatMap((it) => templateIn(it) ?? []),
  ].map((path) => absolutePath(path, cwd));
