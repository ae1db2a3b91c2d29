import { GlovesError } from "./errors.ts";

const MIB = 1024 * 1024;

/** The most bytes that each kind of input may have. */
export const LIMITS = {
  secret: MIB,
  config: MIB,
  "env file": 8 * MIB,
  "spec file": MIB,
  checkpoint: 4096,
  reason: 4096,
  "passphrase file": 4096,
} as const;

export type Limited = keyof typeof LIMITS;

export function overLimit(kind: Limited, subject: string): GlovesError {
  const bytes = LIMITS[kind];
  const size = bytes >= MIB ? `${bytes / MIB} MiB` : `${bytes / 1024} KiB`;
  return new GlovesError(
    "E100",
    `${subject} is over the ${kind} limit of ${size}`,
    "Check that this is the input you meant, or make it smaller",
  );
}
