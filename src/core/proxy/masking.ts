import type { Masked } from "../broker.ts";
import type { SecretName } from "../names.ts";
import { decryptStored, readSecret } from "../secrets/ciphertext.ts";
import { loadRecord, versionId } from "../secrets/record.ts";
import type { Session } from "../session.ts";
import { textsFor } from "./placeholders.ts";
import { keptToken } from "./tokens.ts";

/**
 * A secret's value, for taking out of a host's answers. A host can send back today what it was sent
 * yesterday, so this holds for a secret that is paused or has no lease, and it spends none. It is
 * undefined unless the caller has a placeholder for it; and for one in `pass`, which may ask a person.
 */
export async function valueToMask(session: Session, name: SecretName): Promise<Masked | undefined> {
  const secret = await loadRecord(session, name);
  if (secret?.owner !== "agent" || (await textsFor(session, secret)).length === 0) return undefined;
  const values = [];
  for (const { version, fields } of secret.history ?? []) {
    const ciphertext = await session.tx.get("version", versionId(name, version));
    const value = ciphertext && await decryptStored(session, secret, ciphertext);
    if (value) values.push({ value, hasFields: fields !== undefined });
  }
  values.push({ value: await readSecret(session, secret), hasFields: secret.fields !== undefined });
  session.record({ event: "secret_masked", secret_id: name, by: session.caller.agent });
  return { values, token: (await keptToken(session, secret))?.token };
}
