import { aclAllows, asDenial } from "../gate.ts";
import { isSecretName, type Pattern, type SecretName, wildcardPrefix } from "../names.ts";
import type { Operation } from "../policy.ts";
import { type BrokerEnvironment, inBatches, inSession, type Session } from "../session.ts";
import { loadRecord, type SecretRecord } from "./record.ts";
import { withUsage } from "./usage.ts";

/** The names that `pattern` stands for. A wildcard finds only those the ACL allows `operation` on. */
export async function expandPattern(
  session: Session,
  pattern: Pattern,
  operation: Operation,
): Promise<SecretName[]> {
  const prefix = wildcardPrefix(pattern);
  if (prefix === undefined) return [pattern as string as SecretName];
  const names = (await session.tx.list("meta", prefix)).filter(isSecretName);
  return names.filter((name) => aclAllows(session, operation, name));
}

/** Every record that the caller may list. A damaged one is left out, with a notice. */
export async function listSecrets(
  environment: BrokerEnvironment,
  pattern = "*" as Pattern,
): Promise<SecretRecord[]> {
  const names = await inSession(environment, (s) => expandPattern(s, pattern, "list"));
  const records: SecretRecord[] = [];
  await inBatches(environment, "Listing secrets", names, async (session, name) => {
    try {
      const record = await loadRecord(session, name);
      if (record) records.push(await withUsage(session, record));
    } catch (error) {
      session.notice(`${asDenial(error).reason}, and is not listed; see \`gloves verify\``);
    }
  });
  return records;
}
