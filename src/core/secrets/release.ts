import type { ReleaseRequest } from "../broker.ts";
import { GlovesError } from "../errors.ts";
import { asDenial, consult, refusal, type RefusedName } from "../gate.ts";
import type { SecretName } from "../names.ts";
import type { Reference } from "../reference.ts";
import type { Secret } from "../secret.ts";
import type { Session } from "../session.ts";
import { readSecret } from "./ciphertext.ts";
import type { SecretRecord } from "./record.ts";
import { countUse } from "./usage.ts";

async function admitAll(session: Session, request: ReleaseRequest): Promise<SecretRecord[]> {
  const admitted: SecretRecord[] = [];
  const refused: RefusedName[] = [];
  for (const name of new Set(request.references.map(({ name }) => name))) {
    const { decision, secret } = await consult(session, request.use, name, request.unsafeOutput);
    if (decision.outcome !== "allow") refused.push({ name, decision });
    else admitted.push(secret!);
  }
  if (refused.length > 0) throw refusal(session, request.use, refused);
  return admitted;
}

function select(values: ReadonlyMap<SecretName, Secret>, { name, field }: Reference): Secret {
  if (field === undefined) return values.get(name)!;
  throw new GlovesError(
    "E300",
    `field \`${field}\` of secret \`${name}\` was not found`,
    `It is one value, with no fields: use gloves://${name}`,
  );
}

/** Gives every reference's value, in order, or none. The only way that a value leaves the core. */
export async function releaseSecrets(session: Session, request: ReleaseRequest): Promise<Secret[]> {
  const records = await admitAll(session, request);
  const values = new Map<SecretName, Secret>();
  const unreadable: RefusedName[] = [];
  await Promise.all(records.map(async (record) => {
    try {
      values.set(record.id, await readSecret(session, record));
    } catch (error) {
      unreadable.push({ name: record.id, decision: asDenial(error) });
    }
  }));
  if (unreadable.length > 0) throw refusal(session, request.use, unreadable);
  for (const record of records) {
    session.record({
      event: "secret_accessed",
      secret_id: record.id,
      by: session.caller.agent,
      use: request.use,
      program: request.program,
      config: session.caller.configSource,
    });
    await countUse(session, record);
  }
  return request.references.map((reference) => select(values, reference));
}
