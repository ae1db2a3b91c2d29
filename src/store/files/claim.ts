import { sleep } from "../../runtime/sleep.ts";
import type { PrivateFolder } from "./private_folder.ts";

// A long-lived process shows that it is alive by holding a lock on a file. Unlike a process id, that
// cannot outlast it or pass to another.

const ATTEMPTS = 10;

/** Undefined if another process has the claim. Disposing of it, or dying, gives it up. */
export async function claim(root: PrivateFolder, path: string): Promise<Deno.FsFile | undefined> {
  const file = root.open(path, { write: true, create: true });
  // `isClaimed` holds the lock for an instant.
  for (let attempt = 0; attempt < ATTEMPTS; attempt++, await sleep(10)) {
    if (file.tryLockSync(true)) return file;
  }
  file.close();
  return undefined;
}

export function isClaimed(root: PrivateFolder, path: string): boolean {
  if (!root.inspect(path)) return false;
  using file = root.open(path, { read: true });
  return !file.tryLockSync(true);
}
