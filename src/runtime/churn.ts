const SWEEP_BYTES = 4 * 1024 * 1024;

/** There when Deno was started with V8's --expose-gc, as every build is. */
const { gc } = globalThis as { gc?: (options: { type: "minor" | "major" }) => void };

let [churned, sweeps] = [0, 0];

/** Call for bytes that were streamed. Left alone, V8 lets spent buffers pile up past 100 MB. */
export function noteChurn(bytes: number): void {
  if ((churned += bytes) < SWEEP_BYTES) return;
  churned = 0;
  // Buffers that waited for a slow reader have outlived the quick kind.
  gc?.({ type: ++sweeps % 8 === 0 ? "major" : "minor" });
}
