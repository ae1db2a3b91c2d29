import { jsonFile, parseObject } from "../core/json.ts";
import { sleep } from "../runtime/sleep.ts";
import { claim, isClaimed } from "../store/files/claim.ts";
import { type PrivateFolder, writeAll } from "../store/files/private_folder.ts";

// How `daemon status` and `daemon stop` reach a root's daemon: through files, never by process id.

const LOCK = "daemon.lock";
const INFO = "daemon.json";
const STOP = "daemon.stop";
const POLL_MS = 200;

export interface DaemonInfo {
  readonly pid: number;
  readonly bind: string;
  readonly started_at: string;
}

function write(root: PrivateFolder, path: string, bytes: Uint8Array): void {
  using file = root.open(path, { write: true, create: true, truncate: true });
  writeAll(file, bytes);
}

/** Becomes the root's daemon, unless it has one. `stop` is called when that is asked for. */
export async function announce(
  root: PrivateFolder,
  info: DaemonInfo,
  stop: () => void,
): Promise<Disposable | undefined> {
  const held = await claim(root, LOCK);
  if (!held) return undefined;
  if (root.inspect(STOP)) root.remove(STOP);
  write(root, INFO, jsonFile(info));
  const timer = setInterval(() => (root.inspect(STOP) || !root.inspect(LOCK)) && stop(), POLL_MS);
  return {
    [Symbol.dispose]() {
      clearInterval(timer);
      for (const path of [STOP, INFO]) if (root.inspect(path)) root.remove(path);
      held.close();
    },
  };
}

export function runningDaemon(root: PrivateFolder): Partial<DaemonInfo> | undefined {
  return isClaimed(root, LOCK) ? parseObject(root.read(INFO) ?? "") ?? {} : undefined;
}

/** Whether it ended in time. */
export async function stopDaemon(root: PrivateFolder, patienceMs: number): Promise<boolean> {
  write(root, STOP, new Uint8Array());
  for (const deadline = Date.now() + patienceMs; Date.now() < deadline; await sleep(50)) {
    if (!isClaimed(root, LOCK)) return true;
  }
  return false;
}
