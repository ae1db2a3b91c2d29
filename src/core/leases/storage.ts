import { jsonFile, parseObject } from "../json.ts";
import type { AgentId } from "../names.ts";
import { isAuthorized } from "../operator_acts.ts";
import type { Session } from "../session.ts";
import type { Lease } from "./lease.ts";

export const LEASE_KIND = "lease";

const placeOf = ({ terms }: Lease): string => `${terms.agent}/${terms.id}`;

export function saveLease({ tx, keys }: Session, lease: Lease): void {
  tx.put("lease", placeOf(lease), jsonFile(keys.records.seal(LEASE_KIND, lease)));
}

export const deleteLease = ({ tx }: Session, lease: Lease): void =>
  tx.remove("lease", placeOf(lease));

/** `damaged` was not written by gloves as it stands. `unsigned` has no present operator's consent. */
export async function loadLease(
  session: Session,
  place: string,
): Promise<Lease | "damaged" | "unsigned"> {
  const bytes = await session.tx.get("lease", place).catch(() => undefined);
  const stored = bytes && parseObject(bytes);
  if (!stored || !session.keys.records.isSealed(LEASE_KIND, stored)) return "damaged";
  const lease = stored as unknown as Lease;
  // A copy under another name would have its own count of uses.
  if (placeOf(lease) !== place) return "damaged";
  return await isAuthorized(session, LEASE_KIND, lease.terms, lease.signatures)
    ? lease
    : "unsigned";
}

/** One agent's leases or everyone's, oldest first, ended ones too. Unsound ones are left out. */
export async function loadLeases(session: Session, agent?: AgentId): Promise<Lease[]> {
  const places = await session.tx.list("lease", agent ? `${agent}/` : "");
  const loaded = await Promise.all(places.map((place) => loadLease(session, place)));
  return loaded.filter((lease) => typeof lease !== "string")
    .filter(({ terms }) => !agent || terms.agent === agent)
    .sort((a, b) => Date.parse(a.terms.granted_at) - Date.parse(b.terms.granted_at));
}
