import assert from "node:assert/strict";

const PATIENCE_MS = 30_000;

/** Polls until `probe` gives something truthy, and returns that. */
export async function until(probe, describe = () => String(probe)) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline;) {
    const found = await probe();
    if (found) return found;
    await new Promise((resolve) => setTimeout(resolve, 25));
  }
  assert.fail(`gave up waiting: ${describe()}`);
}

/** A zombie counts as ended: in a container, nothing may ever collect it. */
export function isRunning(pid) {
  const args = ["-o", "stat=", "-p", String(pid)];
  return /^\s*[^Z\s]/.test(
    new TextDecoder().decode(new Deno.Command("ps", { args }).outputSync().stdout),
  );
}
