import { sameDigest, sha256Hex } from "../authenticator.ts";
import type { Import, ImportItem, ImportStatus } from "../broker.ts";
import { deny } from "../decision.ts";
import { GlovesError } from "../errors.ts";
import { admit, admitByAcl, refusal } from "../gate.ts";
import { agentRecipient } from "../keys.ts";
import type { Secret } from "../secret.ts";
import { type BrokerEnvironment, inSession, type Session } from "../session.ts";
import { DAY_MS, hasPassed, timestamp } from "../time.ts";
import { checkedCiphertext, decryptStored, readSecret } from "./ciphertext.ts";
import { admitNewName, storeNewSecret } from "./create.ts";
import { checkNothingDependsOn } from "./dependants.ts";
import { loadRecord, type SecretRecord } from "./record.ts";
import { storeVersion } from "./versions.ts";

const isSame = (a: Secret, b: Secret): boolean =>
  sameDigest(sha256Hex(a.reveal()), sha256Hex(b.reveal()));

/** WebCrypto answers a tick later, so a few at once are faster than one. Many only fill memory. */
const AT_ONCE = 16;

async function eachOf<T>(
  items: readonly T[],
  visit: (item: T, index: number) => Promise<void>,
): Promise<void> {
  for (let start = 0; start < items.length; start += AT_ONCE) {
    await Promise.all(
      items.slice(start, start + AT_ONCE).map((item, offset) => visit(item, start + offset)),
    );
  }
}

/** Only a secret's creator learns whether a value equals it, and that is recorded. */
async function statusOf(session: Session, { name, value }: ImportItem): Promise<ImportStatus> {
  admitByAcl(session, "write", name);
  const found = await loadRecord(session, name);
  if (found?.owner !== "agent" || found.fields) {
    return await admitNewName(session, name).then(() => "new");
  }
  const { record } = await admit(session, "change", name);
  session.record({ event: "secret_compared", secret_id: name, by: session.caller.agent });
  const usable = !hasPassed(record.expires_at, session.now);
  return usable && isSame(await readSecret(session, record), value) ? "same" : "different";
}

async function replace(
  session: Session,
  record: SecretRecord,
  value: Secret,
  ttlDays: number | null,
): Promise<SecretRecord> {
  const expires_at = ttlDays === null ? null : timestamp(session.now + ttlDays * DAY_MS);
  const rotated = await storeVersion(session, record, value, { expires_at });
  session.record({
    event: "secret_rotated",
    secret_id: record.id,
    by: session.caller.agent,
    version: rotated.version,
  });
  return rotated;
}

async function store(
  session: Session,
  item: ImportItem,
  status: ImportStatus,
  { terms }: Import,
): Promise<void> {
  if (status === "same") return;
  const values = [...item.shadowed, item.value];
  let record = status === "new"
    ? await storeNewSecret(
      session,
      { ...terms, name: item.name, value: values.shift()! },
      session.caller.agent,
    )
    : (await loadRecord(session, item.name))!;
  if (status === "different") await checkNothingDependsOn(session, "rotate", record);
  for (const value of values) record = await replace(session, record, value, terms.ttlDays);
}

/** Opens each age file as it is on disk, not the cached copy. */
async function readBack(session: Session, items: readonly ImportItem[]): Promise<void> {
  await eachOf(items, async ({ name, value }) => {
    const record = await loadRecord(session, name);
    const stored = record &&
      await decryptStored(session, record, await checkedCiphertext(session, record));
    if (stored && isSame(stored, value)) return stored.wipe();
    throw new GlovesError(
      "E500",
      `\`${name}\` did not read back as it was stored`,
      "No file was changed. Try again",
    );
  });
}

/** Stores all of the items or none, and gives each one's status from before. */
export async function importSecrets(
  environment: BrokerEnvironment,
  request: Import,
): Promise<ImportStatus[]> {
  const { items, force, dryRun } = request;
  if (new Set(items.map(({ name }) => name.toLowerCase())).size < items.length) {
    throw new GlovesError(
      "E100",
      "two of the names differ only by case",
      "Import one under another --prefix",
    );
  }
  const statuses = await inSession(environment, async (session) => {
    const statuses: ImportStatus[] = [];
    for (const item of items) statuses.push(await statusOf(session, item));
    if (dryRun) return statuses;
    const hint =
      "To replace it and keep the old one in its history, pass --force. Or choose another --prefix";
    const conflicts = items.filter((_, index) => statuses[index] === "different").map((
      { name },
    ) => ({
      name,
      decision: deny("existence", "E301", `\`${name}\`, with a different or expired value`, hint),
    }));
    if (conflicts.length > 0 && !force) throw refusal(session, "write", conflicts);
    // Made first, or items that are stored at once would each make one.
    await agentRecipient(session.tx, session.caller.agent);
    await eachOf(items, (item, index) => store(session, item, statuses[index], request));
    return statuses;
  });
  if (request.readBack && !dryRun) {
    await inSession(environment, (session) => readBack(session, items));
  }
  return statuses;
}
