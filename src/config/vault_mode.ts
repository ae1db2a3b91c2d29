import { GlovesError } from "../core/errors.ts";
import type { Programs } from "../drivers/helper.ts";
import type { VaultMode } from "./defaults.ts";

export const VAULT_PROGRAMS: readonly string[] = Deno.build.os === "darwin"
  ? ["gocryptfs", "umount", "mount", "stat"]
  : ["gocryptfs", "fusermount", "mountpoint"];

/** Some systems have FUSE 3's helper only under its own name. */
export const VAULT_NEEDS = {
  programs: [...VAULT_PROGRAMS, "fusermount3"],
  env: ["PATH", "HOME", "DENO_DIR"],
} as const;

/** Under the mode `required`, throws unless every vault program was found. */
export function checkVaultPrograms(mode: VaultMode, found: Programs): void {
  const missing = VAULT_PROGRAMS.filter((name) => !found[name] && !found[`${name}3`]);
  if (mode !== "required" || missing.length === 0) return;
  throw new GlovesError(
    "E103",
    `vault mode is \`required\`, but there are missing required binaries: ${missing.join(", ")}`,
    "Install them (Debian: apt install gocryptfs fuse3), or pass --vault-mode auto",
  );
}

/** Throws unless `vault` commands may run. */
export function checkVaultsAllowed(mode: VaultMode, found: Programs): void {
  if (Deno.build.os === "windows") {
    const hint = "They need gocryptfs, which runs on Linux, under WSL 2 too, and on macOS";
    throw new GlovesError("E100", "vaults are not available on Windows", hint);
  }
  if (mode === "disabled") {
    const hint = "Change `vault.mode` in the config, or pass --vault-mode auto";
    throw new GlovesError("E100", "vault mode is `disabled`", hint);
  }
  checkVaultPrograms(mode, found);
}
