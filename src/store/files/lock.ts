import { GlovesError } from "../../core/errors.ts";
import { LOCK } from "./layout.ts";
import type { PrivateFolder } from "./private_folder.ts";

const PATIENCE_SECONDS = 60;

/** Takes the root's lock. Closing the file frees it, and so does the death of the process. */
export async function lockRoot(root: PrivateFolder): Promise<Deno.FsFile> {
  const file = root.open(LOCK, { write: true, create: true });
  if (file.tryLockSync(true)) return file;
  const locked = file.lock(true).then(() => true);
  const gaveUp = Promise.withResolvers<false>();
  const timer = setTimeout(() => gaveUp.resolve(false), PATIENCE_SECONDS * 1000);
  if (await Promise.race([locked, gaveUp.promise]).finally(() => clearTimeout(timer))) return file;
  locked.catch(() => {}).finally(() => file.close());
  throw new GlovesError(
    "E900",
    `another gloves process has kept ${root.path} locked for ${PATIENCE_SECONDS} seconds`,
    "It may be suspended: resume it or end it, then try again",
  );
}
