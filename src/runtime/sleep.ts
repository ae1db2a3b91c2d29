/** Waits without `setTimeout`, whose first use loads several milliseconds of Node's code. */
export function sleep(ms: number): Promise<void> {
  const signal = AbortSignal.timeout(Math.ceil(ms));
  return new Promise((resolve) => signal.addEventListener("abort", () => resolve()));
}

/** Whether `promise` is fulfilled in time. */
export const within = (ms: number, promise: Promise<unknown>): Promise<boolean> =>
  Promise.race([promise.then(() => true), sleep(ms).then(() => false)]);
