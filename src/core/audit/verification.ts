import type { AuditCheck, AuditReport, Checkpoint } from "../broker.ts";
import type { RootKeys } from "../keys.ts";
import { type BrokerEnvironment, inSession } from "../session.ts";
import { checkSignature, signCheckpoint } from "./checkpoint.ts";
import { ChainInspection } from "./inspection.ts";
import { linesForward } from "./lines.ts";
import { CHAIN_START, type Link, loadHead } from "./link.ts";

/** A consistent view of the log's end, after any crash has been recovered from and noted. */
async function snapshot(
  environment: BrokerEnvironment,
): Promise<{ keys: RootKeys; head: Link; size: number }> {
  await inSession(environment, () => {});
  return await inSession(environment, async (session) => ({
    keys: session.keys,
    head: await loadHead(session) ?? CHAIN_START,
    size: session.tx.auditSize(),
  }));
}

export async function verifyAudit(
  environment: BrokerEnvironment,
  { checkpoint, from = 0 }: AuditCheck,
): Promise<AuditReport> {
  const { keys, head, size } = await snapshot(environment);
  if (checkpoint) await checkSignature(keys, checkpoint);
  const expected = checkpoint && { seq: checkpoint.seq, mac: checkpoint.head };
  const inspection = new ChainInspection(keys.chain, from, expected);
  for await (const lines of linesForward(environment.store.audit, 0, size)) {
    for (const line of lines) inspection.add(line.bytes);
    environment.progress("Checking the audit log", lines.at(-1)?.end ?? 0, size);
  }
  return inspection.finish(head);
}

export async function makeCheckpoint(environment: BrokerEnvironment): Promise<Checkpoint> {
  const { keys, head } = await snapshot(environment);
  return await signCheckpoint(keys, head, environment.clock());
}
