import { toText } from "../bytes.ts";
import { GlovesError } from "../errors.ts";
import { nameFault, type SecretName } from "../names.ts";
import type { Transaction } from "../store.ts";

export type VaultName = string & { readonly brand: "VaultName" };

export const isVaultName = (text: string): text is VaultName =>
  !text.includes("/") && !nameFault(text) && !nameFault(`vault/${text}`);

export function parseVaultName(text: string): VaultName {
  if (isVaultName(text)) return text;
  const hint = "Name a vault with letters, digits and . _ -, like notes";
  throw new GlovesError(
    "E101",
    nameFault(text) ??
      (text.includes("/") ? "invalid character in name" : "invalid name: it is too long"),
    hint,
  );
}

export const passwordName = (vault: VaultName): SecretName => `vault/${vault}` as SecretName;

export const hasCipherFolder = async (tx: Transaction, vault: VaultName): Promise<boolean> =>
  await tx.get("root", `encrypted/${vault}/gocryptfs.conf`) !== undefined;

async function isHumanVault(tx: Transaction, vault: VaultName): Promise<boolean> {
  const file = await tx.get("vault", vault);
  return file !== undefined && /^\s*owner\s*=\s*["']human/m.test(toText(file));
}

/** The vault that would be lost without this agent-owned secret, if there is one. */
export async function vaultOpenedBy(
  tx: Transaction,
  name: SecretName,
): Promise<VaultName | undefined> {
  const vault = name.slice("vault/".length);
  if (!name.startsWith("vault/") || !isVaultName(vault)) return undefined;
  if (await isHumanVault(tx, vault)) return undefined;
  return await tx.get("vault", vault) || await hasCipherFolder(tx, vault) ? vault : undefined;
}
