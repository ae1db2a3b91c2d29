import { GlovesError } from "../core/errors.ts";
import type { VaultMode } from "./defaults.ts";

export const VAULT_PROGRAMS = ["gocryptfs", "fusermount", "mountpoint"] as const;

/** Under the mode `required`, throws unless every vault program was found. */
export function checkVaultPrograms(
  mode: VaultMode,
  found: Readonly<Record<string, string | undefined>>,
): void {
  const missing = VAULT_PROGRAMS.filter((name) => !found[name]);
  if (mode !== "required" || missing.length === 0) return;
  throw new GlovesError(
    "E103",
    `vault mode is \`required\`, but there are missing required binaries: ${missing.join(", ")}`,
    "Install them (Debian: apt install gocryptfs fuse3), or pass --vault-mode auto",
  );
}
