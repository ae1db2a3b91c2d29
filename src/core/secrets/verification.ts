import type { StoreReport } from "../broker.ts";
import { asDenial } from "../gate.ts";
import { reapLeases } from "../leases/management.ts";
import { checkRequests } from "../requests/inspection.ts";
import { isSecretName, type SecretName } from "../names.ts";
import { type BrokerEnvironment, inBatches, inSession, type Session } from "../session.ts";
import { hasPassed } from "../time.ts";
import { checkedCiphertext } from "./ciphertext.ts";
import { damagedSecret, deleteSecret, loadRecord } from "./record.ts";

/** Checks one secret, and deletes it if it has expired. Says whether it did. */
async function verifyOne(session: Session, name: SecretName, checksum: boolean): Promise<boolean> {
  // Deleting a secret's files by hand must not leave its value behind.
  if (!await session.tx.get("ciphertext", name)) session.tx.remove("cache", name);
  const record = await loadRecord(session, name);
  if (!record) {
    const orphaned = await session.tx.get("ciphertext", name) &&
      !await session.tx.get("meta", name);
    if (orphaned) throw damagedSecret(name, "has lost its metadata");
    return false;
  }
  if (hasPassed(record.expires_at, session.now)) {
    session.record({ event: "secret_expired", secret_id: name });
    deleteSecret(session, name);
    return true;
  }
  if (checksum && record.owner === "agent") await checkedCiphertext(session, record);
  return false;
}

/** Deletes expired secrets and checks the rest. What is damaged is reported, never deleted. */
export async function verifySecrets(
  environment: BrokerEnvironment,
  checksums: boolean,
): Promise<StoreReport> {
  const ids = await inSession(environment, async ({ tx }) => {
    const collections = ["meta", "ciphertext", "cache"] as const;
    return new Set((await Promise.all(collections.map((it) => tx.list(it)))).flat());
  });
  const report: StoreReport = { checked: ids.size, reaped: [], problems: [] };
  await inBatches(environment, "Checking secrets", [...ids], async (session, id) => {
    if (!isSecretName(id)) {
      const reason = `the root has a file for \`${id}\`, which is not a valid name`;
      report.problems.push({ reason, hints: ["Move it out of meta/ and store/"] });
      return;
    }
    try {
      if (await verifyOne(session, id, checksums)) report.reaped.push(id);
    } catch (error) {
      const { reason, hints } = asDenial(error);
      report.problems.push({ reason, hints });
    }
  });
  await inSession(environment, async (session) => {
    report.problems.push(...await checkRequests(session), ...await reapLeases(session));
  });
  return report;
}
