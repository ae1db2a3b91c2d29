import { GlovesError } from "../errors.ts";
import { isObject, jsonFile, parseJson } from "../json.ts";
import { loadLeases } from "../leases/storage.ts";
import type { AgentId } from "../names.ts";
import type { Session } from "../session.ts";
import { hasPassed } from "../time.ts";
import { isVaultName, type VaultName } from "./name.ts";
import { isAbsolute, ownPaths } from "./vault.ts";

const FILE = "vaults/sessions.json";

/** An entry of `vaults/sessions.json`. It says what should be mounted, not what is. */
export interface Mount {
  readonly vault_name: VaultName;
  readonly mountpoint: string;
  readonly mounted_at: string;
  readonly expires_at: string;
  readonly pid: number;
  readonly mounted_by: AgentId;
  /** It is at `mnt/NAME`, and so moves with the root. */
  readonly in_root?: boolean;
  /** The lease that it was mounted under. */
  readonly lease_id?: string;
  /** Its time was up, and it would not unmount. */
  readonly overdue?: boolean;
}

const isMount = (entry: unknown): entry is Mount =>
  isObject(entry) && typeof entry.vault_name === "string" && isVaultName(entry.vault_name) &&
  typeof entry.mountpoint === "string" && typeof entry.expires_at === "string";

async function entries({ tx }: Session): Promise<unknown[]> {
  const bytes = await tx.get("root", FILE);
  const parsed = bytes ? parseJson(bytes) : [];
  if (Array.isArray(parsed)) return parsed;
  const hint = "Unmount any open vault with `fusermount -u FOLDER`, then delete the file";
  throw new GlovesError("E500", `${FILE} in the root is damaged`, hint);
}

export async function loadMounts(session: Session, root: string): Promise<Mount[]> {
  return (await entries(session)).filter(isMount).map((mount) =>
    // The original wrote a relative path for a root that was given as one.
    !mount.in_root &&
      (isAbsolute(mount.mountpoint) || !mount.mountpoint.endsWith(`mnt/${mount.vault_name}`))
      ? mount
      : { ...mount, mountpoint: ownPaths(root, mount.vault_name).default_mountpoint }
  );
}

/** Replaces the vault's record, or with no `mount` removes it. */
export async function saveMount(session: Session, name: VaultName, mount?: Mount): Promise<void> {
  const others = (await entries(session)).filter((it) => !isObject(it) || it.vault_name !== name);
  session.tx.put("root", FILE, jsonFile(mount ? [...others, mount] : others));
}

/** Whether its time is up, or its lease was revoked. */
export async function isDue(session: Session, mount: Mount): Promise<boolean> {
  if (mount.overdue || hasPassed(mount.expires_at, session.now)) return true;
  if (mount.lease_id === undefined) return false;
  const leases = await loadLeases(session, mount.mounted_by);
  return leases.some(({ terms, revoked_at }) => terms.id === mount.lease_id && revoked_at !== null);
}
