import * as z from "zod/mini";
import type { VaultOwner } from "../broker.ts";
import { toBytes, toText } from "../bytes.ts";
import { GlovesError } from "../errors.ts";
import type { Session } from "../session.ts";
import { timestamp } from "../time.ts";
import { parseToml, toToml } from "../toml.ts";
import { hasCipherFolder, passwordName, type VaultName } from "./name.ts";

const LIMITS = { default_ttl_minutes: 60, max_ttl_minutes: 1440, idle_timeout_minutes: 30 };

const minutes = z.int().check(z.gte(0));
const schema = z.object({
  vault: z.object({
    owner: z.enum(["agent", "human"]),
    cipher_dir: z.string(),
    default_mountpoint: z.string(),
    max_ttl_minutes: z._default(minutes, LIMITS.max_ttl_minutes),
    idle_timeout_minutes: z._default(z.nullable(minutes), 0),
    created_at: z.string(),
  }),
});

/** `vaults/NAME.toml`, with its paths absolute. */
export type Vault = z.infer<typeof schema>["vault"] & { readonly name: VaultName };

export const isAbsolute = (path: string): boolean => /^([A-Za-z]:)?[/\\]/.test(path);

export const ownPaths = (root: string, name: VaultName) => ({
  cipher_dir: `${root}/encrypted/${name}`,
  default_mountpoint: `${root}/mnt/${name}`,
});

function parse(bytes: Uint8Array): Omit<Vault, "name"> | undefined {
  try {
    return schema.parse(parseToml(toText(bytes).replace(/^\ufeff/, ""))).vault;
  } catch {
    return undefined;
  }
}

export async function loadVault({ tx }: Session, root: string, name: VaultName): Promise<Vault> {
  const bytes = await tx.get("vault", name);
  if (!bytes) {
    throw new GlovesError(
      "E300",
      `vault \`${name}\` was not found`,
      "List them: gloves vault list",
    );
  }
  const stored = parse(bytes);
  if (!stored) {
    const hint = `Mend it. Or delete it, and \`gloves vault init ${name}\` writes it anew`;
    throw new GlovesError("E500", `vaults/${name}.toml is damaged`, hint);
  }
  // The file names the root as it was then: perhaps by a relative path, or before a move.
  const oldRoot = stored.cipher_dir.slice(0, -`/encrypted/${name}`.length);
  const [old, own] = [ownPaths(oldRoot, name), ownPaths(root, name)];
  const inRoot = old.cipher_dir === stored.cipher_dir && await hasCipherFolder(tx, name);
  const located = (key: keyof typeof own): string =>
    !isAbsolute(stored[key]) || (inRoot && stored[key] === old[key]) ? own[key] : stored[key];
  const paths = {
    cipher_dir: located("cipher_dir"),
    default_mountpoint: located("default_mountpoint"),
  };
  return { ...stored, name, ...paths };
}

export function saveNewVault(
  { tx, now }: Session,
  root: string,
  name: VaultName,
  owner: VaultOwner,
): void {
  const more = { secret_name: passwordName(name), created_at: timestamp(now) };
  const vault = { name, owner, ...ownPaths(root, name), ...LIMITS, ...more };
  tx.put("vault", name, toBytes(toToml({ vault })));
}
