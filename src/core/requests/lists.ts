import type { RequestLists } from "../broker.ts";
import { deny, type Refused } from "../decision.ts";
import { refusal } from "../gate.ts";
import { matchesAny, type SecretName } from "../names.ts";
import type { Session } from "../session.ts";

function listRefusal(
  name: SecretName,
  all: readonly (RequestLists & { readonly source: string })[],
): Refused | undefined {
  const blocked = all.find(({ request_blocklist = [] }) => matchesAny(request_blocklist, name));
  const by = blocked ??
    all.find(({ request_allowlist }) => request_allowlist && !matchesAny(request_allowlist, name));
  return by && deny(
    "request-list",
    "E100",
    `secret \`${name}\` ${blocked ? "is blocked" : "is not allowlisted"} for request`,
    `Ask a human to change the ${blocked ? "block" : "allow"} list in ${by.source}`,
  );
}

/** Throws a `Refusal` unless the caller's lists, and every config's, let each name through. */
export function admitByLists(
  session: Session,
  action: "request" | "approve",
  names: readonly SecretName[],
  lists: RequestLists = {},
): void {
  const all = [
    { ...lists, source: "the command's flags or GLOVES_REQUEST_* variables" },
    ...session.policy.map(({ source, approvals }) => ({ ...approvals, source })),
  ];
  const refused = names.flatMap((name) => {
    const decision = listRefusal(name, all);
    return decision ? [{ name, decision }] : [];
  });
  if (refused.length > 0) throw refusal(session, action, refused);
}
