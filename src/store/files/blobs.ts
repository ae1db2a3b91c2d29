import type { Blobs } from "../../core/store.ts";
import { type PrivateFolder, writeAll } from "./private_folder.ts";

const FOLDER = "locked";
const pathOf = (id: string): string => `${FOLDER}/${id}.age`;

export const fileBlobs = (root: PrivateFolder): Blobs => ({
  async write(id, content) {
    root.makeFolder(FOLDER);
    using file = root.open(pathOf(id), { write: true, createNew: true });
    for await (const chunk of content) writeAll(file, chunk);
    await file.sync();
    root.syncFolder(FOLDER);
  },
  read: (id) =>
    Promise.try(() => root.inspect(pathOf(id)) && root.open(pathOf(id), { read: true }).readable),
  has: (id) => Promise.try(() => root.inspect(pathOf(id)) !== undefined),
  remove: (id) => Promise.try(() => root.inspect(pathOf(id)) && root.remove(pathOf(id))),
});
