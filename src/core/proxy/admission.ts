import type { Proxied } from "../broker.ts";
import { deny, type Refused } from "../decision.ts";
import type { Reference } from "../reference.ts";
import { currentName } from "../secrets/aliases.ts";
import { loadRecord } from "../secrets/record.ts";
import type { Session } from "../session.ts";
import { isOwnCredential } from "./credentials.ts";
import { isBoundTo } from "./destination.ts";
import { textsFor } from "./placeholders.ts";
import { allowsPlace } from "./terms.ts";

export { spendRate } from "./rate.ts";

export const UNKNOWN_PLACEHOLDER = deny(
  "placeholder",
  "E200",
  "the placeholder is not one of this agent's: it or its secret was revoked, or it is another's",
  "Get this agent's own: gloves placeholder NAME",
);

export const UNKNOWN_CREDENTIAL = deny(
  "credential",
  "E201",
  "the proxy's credential is missing, wrong or revoked",
  "Use the proxy's URL as `gloves wrap` or `gloves proxy env` gives it",
);

/** Why the caller may not have these placeholders replaced where they stand, whatever the host. */
export async function proxiedRefusal(
  session: Session,
  references: readonly Reference[],
  { destination, credential, sites }: Proxied,
): Promise<Refused | undefined> {
  if (credential !== undefined && !await isOwnCredential(session, credential)) {
    return UNKNOWN_CREDENTIAL;
  }
  for (const [index, { name, field }] of references.entries()) {
    const { text, place, scheme } = sites[index];
    // The gate refuses a secret that is missing or damaged, in words of its own.
    const secret = await loadRecord(session, await currentName(session, name)).catch(() =>
      undefined
    );
    if (!secret) continue;
    const own = (await textsFor(session, secret).catch(() => [])).find((it) => it.text === text);
    if (!own || (!scheme && own.field !== field)) return UNKNOWN_PLACEHOLDER;
    if (
      scheme === secret.scheme && (allowsPlace(secret, place) || !isBoundTo(secret, destination))
    ) continue;
    const reason = `the terms of \`${name}\` have just changed, and it may not go in ${place}`;
    return deny("place", "E200", reason, `See them: gloves secrets show ${name}`);
  }
  return undefined;
}
