import {
  type Action,
  decide,
  decideAcl,
  type Decision,
  deny,
  refusalError,
  type Refused,
} from "./decision.ts";
import { GlovesError } from "./errors.ts";
import type { SecretName } from "./names.ts";
import { loadRecord, type SecretRecord } from "./secrets/record.ts";
import { Refusal, type Session } from "./session.ts";

export interface Ruling {
  readonly name: SecretName;
  readonly decision: Decision;
  readonly secret?: SecretRecord;
}

export interface RefusedName {
  readonly name: SecretName;
  readonly decision: Refused;
}

export const aclAllows = ({ caller, policy }: Session, action: Action, name: SecretName): boolean =>
  decideAcl({ agent: caller.agent, action, name, policy }).outcome === "allow";

/** A secret that cannot be read is refused like any other: on the record, and alone. */
export function asDenial(error: unknown): Refused {
  if (!(error instanceof GlovesError)) throw error;
  return deny("integrity", error.code, error.reason, ...error.hints);
}

/** Gathers the facts and puts them to the decision. It records nothing. */
export async function consult(
  session: Session,
  action: Action,
  name: SecretName,
  unsafeOutput = false,
): Promise<Ruling> {
  const { caller: { agent }, policy, now } = session;
  const acl = decideAcl({ agent, action, name, policy });
  if (acl.outcome !== "allow") return { name, decision: acl };
  try {
    const secret = await loadRecord(session, name);
    const decision = decide({ agent, action, name, secret, policy, now, unsafeOutput });
    return { name, secret, decision };
  } catch (error) {
    return { name, decision: asDenial(error) };
  }
}

/** One error, and an audit record each, for every name that was refused. */
export function refusal(session: Session, action: Action, all: readonly RefusedName[]): Refusal {
  const { code, reason, hints } = refusalError(all.map(({ decision }) => decision));
  const error = new Refusal(code, reason, ...hints);
  error.events = all.map(({ name, decision }) => ({
    event: "access_denied",
    secret_id: name,
    by: session.caller.agent,
    action,
    rule: decision.rule,
    code: decision.code,
  }));
  return error;
}

/** Passes the gate or throws a `Refusal`. Gives the secret's record, if there is one. */
export async function admit(
  session: Session,
  action: Action,
  name: SecretName,
): Promise<SecretRecord | undefined> {
  const { decision, secret } = await consult(session, action, name);
  if (decision.outcome !== "allow") throw refusal(session, action, [{ name, decision }]);
  return secret;
}

/** As `admit`, for an action that does not depend on the secret's record. */
export function admitByAcl(session: Session, action: Action, name: SecretName): void {
  const decision = decideAcl({ agent: session.caller.agent, action, name, policy: session.policy });
  if (decision.outcome !== "allow") throw refusal(session, action, [{ name, decision }]);
}
