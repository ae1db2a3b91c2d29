import { deny, type Refused } from "../decision.ts";
import { refusal } from "../gate.ts";
import type { AgentId } from "../names.ts";
import type { Rules } from "../policy.ts";
import type { Session } from "../session.ts";
import { passwordName, type VaultName } from "./name.ts";

/** An agent with no entry is left alone until the config gives `mount` to someone. */
function mayMount({ agents = {} }: Rules, agent: AgentId): boolean {
  const lists = (id: string): boolean => agents[id].operations.includes("mount");
  return Object.hasOwn(agents, agent) ? lists(agent) : !Object.keys(agents).some(lists);
}

function vaultRefusal({ policy, caller: { agent } }: Session, action: string): Refused | undefined {
  if (policy.some(({ pinned, vaultMode }) => pinned && vaultMode === "disabled")) {
    const cause = "vault mode is `disabled` in the pinned config";
    return deny("vault", "E100", cause, "Ask a human to change it, and pin it again");
  }
  const against = action === "mount" && policy.find((rules) => !mayMount(rules, agent));
  return !against ? undefined : deny(
    "vault",
    "E200",
    `agent \`${agent}\` does not have the operation \`mount\``,
    `Ask whoever keeps ${against.source} to add it under [agents.${agent}]`,
  );
}

/** The rules for vaults as such. Their passwords pass the gate like any other secret. */
export function admitVault(
  session: Session,
  action: "vault-init" | "mount",
  name: VaultName,
): void {
  const decision = vaultRefusal(session, action);
  if (decision) throw refusal(session, action, [{ name: passwordName(name), decision }]);
}
