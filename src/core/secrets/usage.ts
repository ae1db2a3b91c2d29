import { jsonFile, type JsonObject, parseObject } from "../json.ts";
import { Memo } from "../memo.ts";
import type { Session } from "../session.ts";
import { timestamp } from "../time.ts";
import type { SecretRecord } from "./record.ts";

// Counters live apart from the metadata, so that reading a secret never rewrites what decides
// access to it. They decide nothing, and damaged ones are ignored.

const counters = new Memo<JsonObject | undefined>();

export async function withUsage({ tx }: Session, record: SecretRecord): Promise<SecretRecord> {
  const stored = await tx.get("usage", record.id);
  const { access_count, last_accessed } =
    (stored && counters.of(stored, () => parseObject(stored))) ?? {};
  return typeof access_count === "number" && typeof last_accessed === "string"
    ? { ...record, access_count, last_accessed }
    : record;
}

export async function countUse(session: Session, record: SecretRecord): Promise<void> {
  const { access_count } = await withUsage(session, record);
  const usage = { access_count: access_count + 1, last_accessed: timestamp(session.now) };
  const bytes = jsonFile(usage);
  counters.of(bytes, () => usage);
  session.tx.putLazily("usage", record.id, bytes);
}
