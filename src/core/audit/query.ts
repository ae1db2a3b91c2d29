import type { AuditEntry, AuditFilter, AuditPage } from "../broker.ts";
import { parseObject } from "../json.ts";
import { matches } from "../names.ts";
import type { AuditBytes } from "../store.ts";
import { type Line, linesBackward, linesForward } from "./lines.ts";

const ACTOR_KEYS = ["by", "agent", "requested_by", "approved_by", "denied_by", "requester"];
const PAGE_BYTES = 1024 * 1024;

/** Undefined for a line that is no record, or that the filter leaves out. */
function entryIn(line: Line, { secret, by, since }: AuditFilter): AuditEntry | undefined {
  const { prev: _prev, mac: _mac, ...entry } = parseObject(line.bytes) ?? {};
  const wanted = typeof entry.timestamp === "string" && typeof entry.event === "string" &&
    (!secret || (typeof entry.secret_id === "string" && matches(secret, entry.secret_id))) &&
    (!by || ACTOR_KEYS.some((key) => entry[key] === by)) &&
    (since === undefined || Date.parse(entry.timestamp) >= since);
  return wanted ? entry as AuditEntry : undefined;
}

/** The newest `limit` entries, oldest first. */
export async function lastEntries(
  log: AuditBytes,
  filter: AuditFilter,
  limit: number,
): Promise<AuditPage> {
  const entries: AuditEntry[] = [];
  let cursor = 0;
  for await (const line of linesBackward(log, await log.size())) {
    if (!line.whole) continue;
    cursor ||= line.end;
    const entry = entryIn(line, filter);
    if (entry && entries.push(entry) >= limit) break;
  }
  return { entries: entries.reverse(), cursor, more: false };
}

/** A bounded page of the entries after `cursor`. */
export async function entriesAfter(
  log: AuditBytes,
  filter: AuditFilter,
  start: number,
): Promise<AuditPage> {
  const entries: AuditEntry[] = [];
  let cursor = start;
  for await (const lines of linesForward(log, start, await log.size())) {
    for (const line of lines.filter(({ whole }) => whole)) {
      const entry = entryIn(line, filter);
      if (entry) entries.push(entry);
      cursor = line.end;
    }
    if (cursor - start >= PAGE_BYTES) return { entries, cursor, more: true };
  }
  return { entries, cursor, more: false };
}
