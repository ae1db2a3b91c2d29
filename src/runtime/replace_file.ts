import { GlovesError } from "../core/errors.ts";
import { writeAll } from "../store/files/private_folder.ts";

const INTERRUPTS: readonly Deno.Signal[] = Deno.build.os === "windows"
  ? ["SIGINT"]
  : ["SIGINT", "SIGTERM", "SIGHUP"];

/** Where a file's replacement is written first. A command that replaces files is granted it too. */
export const stagingPath = (path: string): string => `${path}.gloves-tmp`;

export function removeIfPresent(path: string): void {
  try {
    Deno.removeSync(path);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

export interface Replacement {
  readonly mode: number;
  /** The file whose owner it should have, where we may set that. */
  readonly like?: Deno.FileInfo;
  /** The last chance to throw, with all written and the old file still in place. */
  readonly beforeRename?: () => void;
}

/** Puts new content at `path` in one step. It is private until it is whole. */
export async function replaceFile(
  path: string,
  content: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  { mode, like, beforeRename }: Replacement,
): Promise<void> {
  const staged = stagingPath(path);
  removeIfPresent(staged);
  // Dying here would leave what has been written so far lying about.
  let interrupted = false;
  const interrupt = (): void => void (interrupted = true);
  for (const signal of INTERRUPTS) Deno.addSignalListener(signal, interrupt);
  try {
    using file = Deno.openSync(staged, { write: true, createNew: true, mode: 0o600 });
    for await (const chunk of content) {
      if (interrupted) {
        throw new GlovesError("E100", "cancelled", `${path} is as it was`).withExitStatus(130);
      }
      writeAll(file, chunk);
    }
    if (Deno.build.os !== "windows") {
      if (like) await Deno.chown(staged, like.uid, like.gid).catch(() => {});
      Deno.chmodSync(staged, mode & 0o7777);
    }
    file.syncSync();
    beforeRename?.();
    Deno.renameSync(staged, path);
  } finally {
    removeIfPresent(staged);
    for (const signal of INTERRUPTS) Deno.removeSignalListener(signal, interrupt);
  }
}

export const isSameState = (a: Deno.FileInfo, b: Deno.FileInfo): boolean =>
  a.ino === b.ino && a.size === b.size && a.mtime?.getTime() === b.mtime?.getTime();
