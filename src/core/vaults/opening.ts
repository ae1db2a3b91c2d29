import type { MountRequest } from "../broker.ts";
import { deny } from "../decision.ts";
import { GlovesError } from "../errors.ts";
import { consult } from "../gate.ts";
import type { LeaseTerms } from "../leases/lease.ts";
import type { Secret } from "../secret.ts";
import { refusalOf, releaseSecrets } from "../secrets/release.ts";
import { type BrokerEnvironment, inSession, type Session } from "../session.ts";
import { MINUTE_MS, timestamp } from "../time.ts";
import { close, settle, stillOpen } from "./closing.ts";
import type { VaultDriver } from "./driver.ts";
import { loadMounts, type Mount, saveMount } from "./mounts.ts";
import { passwordName } from "./name.ts";
import { admitVault } from "./rules.ts";
import { loadVault, ownPaths, type Vault } from "./vault.ts";

async function admitMount(
  session: Session,
  root: string,
  { name, ttlMs, mountpoint = "" }: MountRequest,
): Promise<{ vault: Vault; lease?: LeaseTerms }> {
  admitVault(session, "mount", name);
  const vault = await loadVault(session, root, name);
  if (ttlMs > vault.max_ttl_minutes * MINUTE_MS) {
    const cause = `the ttl exceeds the vault's max_ttl_minutes, ${vault.max_ttl_minutes}`;
    throw new GlovesError("E100", cause, "Pass a shorter --ttl");
  }
  if (`${mountpoint}/`.startsWith(`${root}/`) && !mountpoint.startsWith(`${root}/mnt/`)) {
    throw new GlovesError(
      "E100",
      "the mountpoint is one of the root's own folders",
      "Choose one outside it, or below its mnt/",
    );
  }
  const { secret, decision } = await consult(session, "command", passwordName(name));
  if (vault.owner === "human" && secret?.owner === "agent") {
    const cause =
      `an agent-owned secret \`${secret.id}\`, which hides this vault's password in pass`;
    throw new GlovesError("E301", cause, `Its creator can delete it: gloves revoke ${secret.id}`);
  }
  if (vault.owner === "human" && decision.rule === "existence") {
    const asked = passwordName(name);
    const cause =
      `approval is needed: vault \`${name}\` is human-owned, and this agent has no lease`;
    const hint = `Ask a human: gloves request ${asked} --use command --reason "WHY" --wait`;
    throw await refusalOf(session, "command", [{
      name: asked,
      decision: deny("approval", "E200", cause, hint),
    }]);
  }
  return { vault, lease: decision.outcome === "allow" ? decision.lease?.terms : undefined };
}

/** Frees the mountpoint of what a dead gocryptfs left, and of other vaults' stale records. */
async function clearMountpoint(
  environment: BrokerEnvironment,
  driver: VaultDriver,
  mountpoint: string,
): Promise<void> {
  const state = await driver.probe(mountpoint);
  if (state === "mounted" || await driver.unmount(mountpoint, state)) {
    const hint = "Unmount that, or choose another --mountpoint";
    throw new GlovesError("E100", `something is mounted at ${mountpoint} already`, hint);
  }
  const mounts = await inSession(environment, (it) => loadMounts(it, environment.store.location));
  for (const stale of mounts.filter((mount) => mount.mountpoint === mountpoint)) {
    await close(environment, driver, stale, "lost");
  }
}

/** The record and its watcher come first, so that no crash leaves a vault open for good. */
async function start(
  environment: BrokerEnvironment,
  driver: VaultDriver,
  { name, cipher_dir, idle_timeout_minutes }: Vault,
  mount: Mount,
  password: Secret,
): Promise<number> {
  const { mountpoint } = mount;
  using _mounting = await driver.lock();
  await clearMountpoint(environment, driver, mountpoint);
  await inSession(environment, (session) => saveMount(session, name, mount));
  try {
    await driver.ensureWatcher(name);
    const order = { cipherFolder: cipher_dir, mountpoint, idleMinutes: idle_timeout_minutes ?? 0 };
    return await driver.mount(order, password);
  } catch (error) {
    const fault = await driver.unmount(mountpoint, await driver.probe(mountpoint));
    if (!fault) await inSession(environment, (session) => saveMount(session, name));
    throw error;
  }
}

export async function mountVault(
  environment: BrokerEnvironment,
  request: MountRequest,
): Promise<Mount> {
  const { name, ttlMs } = request;
  const { store, caller: { agent }, clock } = environment;
  const driver = await environment.vaultDriver();
  const { vault, lease } = await inSession(
    environment,
    (it) => admitMount(it, store.location, request),
  );
  driver.checkInstalled();
  // A renewal passes the gate as well, or anyone could keep a vault open.
  const [password] = await releaseSecrets(environment, {
    references: [{ name: passwordName(name) }],
    use: "command",
    program: "gocryptfs",
    wholeEntries: true,
  });
  using _password = { [Symbol.dispose]: () => password.wipe() };
  using _lock = await driver.lock(name);
  const mountpoint = request.mountpoint ?? vault.default_mountpoint;
  const live = await settle(environment, driver, name);
  const renewing = live?.mountpoint === mountpoint;
  const fault = live && !renewing && await close(environment, driver, live, "explicit");
  if (fault) throw stillOpen(live, fault);

  const ends = Math.min(clock() + ttlMs, lease ? Date.parse(lease.expires_at) : Infinity);
  const planned: Mount = {
    vault_name: name,
    mountpoint,
    mounted_at: timestamp(clock()),
    expires_at: timestamp(ends),
    pid: renewing ? live.pid : 0,
    mounted_by: agent,
    in_root: mountpoint === ownPaths(store.location, name).default_mountpoint || undefined,
    lease_id: lease?.id,
  };
  if (renewing) await driver.ensureWatcher(name);
  const mount = renewing
    ? planned
    : { ...planned, pid: await start(environment, driver, vault, planned, password) };
  await inSession(environment, async (session) => {
    await saveMount(session, name, mount);
    const ttl_minutes = Math.ceil((ends - Date.parse(mount.mounted_at)) / MINUTE_MS);
    session.record({ event: "vault_mounted", vault: name, agent, ttl_minutes });
  });
  return mount;
}
