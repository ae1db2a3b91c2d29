import type { LeaseView } from "../../core/broker.ts";
import { parseRequestId } from "../../core/requests/id.ts";
import type { Context, Input, Outcome } from "../command.ts";
import { printable } from "../output.ts";

function leaseLine(lease: LeaseView): string {
  const { id, agent, secrets, use, expires_at, used, max_uses, state, destination } = lease;
  const uses = `used ${used}${max_uses === null ? "" : ` of ${max_uses}`}`;
  return [
    id,
    agent,
    secrets.join(),
    use,
    `until ${expires_at}`,
    uses,
    state,
    ...destination ? [printable(destination)] : [],
  ].join("\t");
}

export async function list(
  { flags }: Input<{ all?: boolean }>,
  { broker }: Context,
): Promise<Outcome> {
  const leases = (await broker.leases.list()).filter(({ state }) =>
    flags.all || state === "active"
  );
  return { text: leases.map(leaseLine).join("\n"), result: { leases } };
}

export async function revoke({ args }: Input, { broker }: Context): Promise<Outcome> {
  const lease = await broker.leases.revoke(parseRequestId(args[0]));
  return { text: "revoked", result: { status: "revoked", lease }, target: lease.id };
}
