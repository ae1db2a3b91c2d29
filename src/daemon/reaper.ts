import { asGlovesError } from "../core/os_errors.ts";

const LEAST_INTERVAL_MS = 10_000;
/** A large store is reaped less often, so that reaping takes about a hundredth of the time. */
const REST_FACTOR = 100;

/** Runs `reap` now and then again and again. Gives a function that stops it, after any round in progress. */
export function startReaper(
  reap: () => Promise<void>,
  log: (message: string) => void,
): () => Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let lastFailure: string | undefined;
  async function round(): Promise<void> {
    const start = performance.now();
    const failure = await reap().then(() => undefined, (error) => asGlovesError(error).message);
    if (failure && failure !== lastFailure) log(failure);
    lastFailure = failure;
    const rest = Math.max(LEAST_INTERVAL_MS, (performance.now() - start) * REST_FACTOR);
    timer = setTimeout(() => current = round(), Math.min(rest, 3_600_000));
  }
  let current = round();
  return async () => {
    await current;
    clearTimeout(timer);
  };
}
