import type { Handoff, VaultStatus, VaultSummary } from "../broker.ts";
import { deny } from "../decision.ts";
import { GlovesError } from "../errors.ts";
import { asDenial, refusal } from "../gate.ts";
import { type BrokerEnvironment, inSession } from "../session.ts";
import { settle } from "./closing.ts";
import type { Mount } from "./mounts.ts";
import { isVaultName, passwordName, type VaultName } from "./name.ts";
import { loadVault } from "./vault.ts";

/** By name. A damaged one is left out, with a notice. */
export function listVaults(environment: BrokerEnvironment): Promise<VaultSummary[]> {
  return inSession(environment, async (session) => {
    const summaries: VaultSummary[] = [];
    for (const name of (await session.tx.list("vault")).filter(isVaultName)) {
      await loadVault(session, environment.store.location, name).then(
        ({ owner, cipher_dir, created_at }) =>
          summaries.push({ name, owner, cipher_dir, created_at }),
        (error) => session.notice(`${asDenial(error).reason}, and is not listed`),
      );
    }
    return summaries;
  });
}

/** What is really mounted. A live mount that has lost its watcher, or never had one, gets one. */
async function liveMount(
  environment: BrokerEnvironment,
  name: VaultName,
): Promise<Mount | undefined> {
  const driver = await environment.vaultDriver();
  using _lock = await driver.lock(name);
  const mount = await settle(environment, driver, name);
  if (mount) await driver.ensureWatcher(name);
  return mount;
}

export async function vaultStatuses(environment: BrokerEnvironment): Promise<VaultStatus[]> {
  const statuses: VaultStatus[] = [];
  for (const { name, owner } of await listVaults(environment)) {
    const mount = await liveMount(environment, name);
    if (mount?.overdue) {
      environment.notice(`vault \`${name}\` is still open: it is too busy to unmount`);
    }
    const left = !mount || mount.overdue ? 0 : Date.parse(mount.expires_at) - environment.clock();
    statuses.push({
      name,
      owner,
      mounted: mount !== undefined,
      mountpoint: mount?.mountpoint ?? null,
      remaining_seconds: mount ? Math.max(0, Math.floor(left / 1000)) : null,
    });
  }
  return statuses;
}

export async function recordHandoff(
  environment: BrokerEnvironment,
  handoff: Handoff,
): Promise<void> {
  const { name: vault, file, requester, trustedAgent: trusted_agent } = handoff;
  if (file.trim() === "" || /^[/\\]|(^|[/\\])\.\.([/\\]|$)/.test(file)) {
    const cause = "the file must be a relative path, not empty, and with no `..` traversal";
    throw new GlovesError("E100", cause, "Give its path within the vault, like notes/plan.md");
  }
  await inSession(environment, (session) => loadVault(session, environment.store.location, vault));
  const mount = await liveMount(environment, vault);
  await inSession(environment, (session) => {
    if (mount?.mounted_by !== trusted_agent || mount.overdue) {
      const cause = `agent \`${trusted_agent}\` holds no live mount of vault \`${vault}\``;
      const decision = deny("vault", "E200", cause, `It can run: gloves vault mount ${vault}`);
      throw refusal(session, "ask-file", [{ name: passwordName(vault), decision }]);
    }
    const fields = { vault, requester, trusted_agent, requested_file: file };
    session.record({ event: "vault_handoff_prompt_issued", ...fields });
  });
}
