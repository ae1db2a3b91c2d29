import type { Transaction } from "../../core/store.ts";
import { type Committed, PendingChanges } from "../changes.ts";

// Transactions that are waiting at one moment share a turn at the lock. Those that only use secrets
// also share their reads, and one append and fsync. None is answered before that is done.

export interface Job {
  readonly work: (transaction: Transaction) => Promise<unknown>;
  readonly resolve: (result: never) => void;
  readonly reject: (error: unknown) => void;
}

export const needsJournal = ({ changes }: PendingChanges): boolean =>
  changes.some(({ kind }) => kind !== "lazy");

/** Runs jobs from the front of the list, up to the first that changes something, and commits them. */
export async function runGroup(
  jobs: Job[],
  disk: Committed,
  commit: (changes: PendingChanges) => Promise<void>,
): Promise<void> {
  const shared = new PendingChanges(disk);
  const done: { job: Job; result: unknown }[] = [];
  for (let job; (job = jobs.shift());) {
    const own = new PendingChanges(shared.outcome);
    try {
      const result = await job.work(own);
      if (!needsJournal(own)) {
        shared.absorb(own);
        done.push({ job, result });
        continue;
      }
      // It rests on what came before, and its own failure must not take that with it.
      const failure = await settle(done, () => commit(shared));
      if (failure) job.reject(failure);
      else await settle([{ job, result }], () => commit(own));
      return;
    } catch (error) {
      job.reject(error);
    }
  }
  await settle(done, () => commit(shared));
}

/** Gives the error, if the commit failed. */
async function settle(
  done: readonly { job: Job; result: unknown }[],
  commit: () => Promise<void>,
): Promise<unknown> {
  try {
    if (done.length > 0) await commit();
  } catch (error) {
    for (const { job } of done) job.reject(error);
    return error;
  }
  for (const { job, result } of done) job.resolve(result as never);
  return undefined;
}
