import type { ByteStream, FilesBroker, StoredCopy } from "../../core/broker.ts";
import { lstatIfPresent } from "../../store/files/private_folder.ts";
import { showProgress } from "../output.ts";
import { readStub } from "./stub.ts";

/** `unlocked` has the content of a stored copy, and `changed` has some other. */
export type FileState =
  | "locked"
  | "edited stub"
  | "unlocked"
  | "changed"
  | "missing"
  | "not a file"
  | "not stored";

export interface Survey {
  readonly path: string;
  readonly state: FileState;
  readonly info?: Deno.FileInfo;
  /** The copy that belongs in this place: the one that it matches or names, or else the newest. */
  readonly copy?: StoredCopy;
  /** Every copy that was made of this place. */
  readonly copies: readonly StoredCopy[];
}

export function withProgress(content: ByteStream, task: string, size: number): ByteStream {
  let done = 0;
  return content.pipeThrough(
    new TransformStream({
      transform(chunk, output) {
        showProgress(task, done += chunk.length, size);
        output.enqueue(chunk);
      },
    }),
  );
}

export const contentOf = (path: string, task: string, size: number): ByteStream =>
  withProgress(Deno.openSync(path).readable, task, size);

/** How a place on disk stands to the stored copies. */
export async function survey(
  files: FilesBroker,
  all: readonly StoredCopy[],
  path: string,
): Promise<Survey> {
  const copies = all.filter((copy) => copy.path === path);
  const info = lstatIfPresent(path);
  const found = { path, info, copies, copy: copies.at(-1) };
  if (!info?.isFile) return { ...found, state: info ? "not a file" : "missing" };
  // A stub that was moved, or whose folder was, still names its copy.
  const stub = readStub(path, info.size);
  if (stub) {
    return {
      ...found,
      state: stub.edited ? "edited stub" : "locked",
      copy: all.find(({ name }) => name === stub.name),
    };
  }
  const sameSize = copies.filter(({ size }) => size === info.size);
  const digest = sameSize.length > 0 && await files.digest(contentOf(path, "Comparing", info.size));
  const copy = sameSize.findLast((it) => it.digest === digest);
  return copy
    ? { ...found, state: "unlocked", copy }
    : { ...found, state: copies.length > 0 ? "changed" : "not stored" };
}
