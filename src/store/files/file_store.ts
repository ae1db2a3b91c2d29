import { toBytes } from "../../core/bytes.ts";
import { GlovesError } from "../../core/errors.ts";
import { checkFormat } from "../../core/format.ts";
import type { AuditBytes, Blobs, Collection, Store, Transaction } from "../../core/store.ts";
import type { Change, Committed, PendingChanges } from "../changes.ts";
import { Queue } from "../queue.ts";
import { AuditFile } from "./audit_file.ts";
import { fileBlobs } from "./blobs.ts";
import { type Job, needsJournal, runGroup } from "./group_commit.ts";
import { Journal } from "./journal.ts";
import { AUDIT_LOG, EMPTY_FILES, FOLDERS, pathOf, PLACES } from "./layout.ts";
import { lockRoot } from "./lock.ts";
import { ReadCache } from "./read_cache.ts";
import { FOLDER_MODE, parentOf, PrivateFolder, writeAll } from "./private_folder.ts";

const STICKY = 0o1000;
const WRITABLE_BY_OTHERS = 0o022;

export interface ServerOptions {
  /** A short wait in which more transactions can arrive to share a commit. */
  readonly gather?: () => Promise<void>;
  /**
   * Keep what was read for a second, unless the audit log grows. Only for work that depends on no
   * record that can change without an audit record.
   */
  readonly remember?: boolean;
}

/** The store as a folder in the original gloves' layout. The folder is made on first use. */
export class FileStore implements Store {
  readonly audit: AuditBytes;
  readonly blobs: Blobs;
  readonly #root: PrivateFolder;
  readonly #log: AuditFile;
  readonly #journal: Journal;
  readonly #queue = new Queue();
  readonly #waiting: Job[] = [];
  readonly #committed: Committed = {
    get: (collection, id) => this.#root.read(pathOf(collection, id)),
    list: (collection, prefix) => this.#list(collection, prefix),
    auditSize: () => this.#log.size(),
  };

  #cache?: ReadCache;

  /** `location` is absolute, and not itself a symlink. */
  constructor(readonly location: string, private readonly options: ServerOptions = {}) {
    this.#root = new PrivateFolder(location);
    this.blobs = fileBlobs(this.#root);
    this.#log = new AuditFile(this.#root);
    this.#journal = new Journal(this.#root, this.#log);
    this.audit = {
      size: () => Promise.try(() => this.#log.size()),
      read: (offset, length) => Promise.try(() => this.#log.read(offset, length)),
    };
  }

  initialize(): Promise<void> {
    return this.#locked(true, () => Promise.resolve());
  }

  transaction<T>(work: (transaction: Transaction) => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#waiting.push({ work, resolve, reject }) === 1) this.#runWaiting();
    });
  }

  async #runWaiting(): Promise<void> {
    await this.options.gather?.();
    let jobs: Job[] | undefined;
    await this.#locked(false, async () => {
      jobs = this.#waiting.splice(0);
      while (jobs.length > 0) {
        await runGroup(
          jobs,
          this.#cache ??= new ReadCache(this.#committed),
          (it) => this.#commit(it),
        );
      }
    }).catch((error) => (jobs ?? this.#waiting.splice(0)).forEach(({ reject }) => reject(error)));
  }

  #locked<T>(mend: boolean, task: () => Promise<T>): Promise<T> {
    return this.#queue.run(async () => {
      const warm = !mend && this.options.remember && this.#cache?.isFresh;
      const setUp = !warm && this.#prepare(mend);
      using _lock = await lockRoot(this.#root);
      if (!warm || !this.#cache!.isCurrent) this.#forget();
      if (this.#journal.recover()) this.#forget();
      if (setUp) await this.#makeLayout();
      return await task();
    });
  }

  #forget(): void {
    this.#cache = undefined;
    this.#root.forget();
  }

  /** Before anything is touched, the lock file included. Says whether the layout is to be made. */
  #prepare(mend: boolean): boolean {
    const format = this.#root.read("format");
    if (format) checkFormat(format, this.location);
    const setUp = mend || !format;
    if (setUp) this.#makePrivate();
    else this.#checkPrivate();
    return setUp;
  }

  #mode(): number {
    return Deno.build.os === "windows" ? FOLDER_MODE : Deno.statSync(this.location).mode!;
  }

  #makePrivate(): void {
    Deno.mkdirSync(this.location, { recursive: true, mode: FOLDER_MODE });
    const mode = this.#mode();
    if (mode & STICKY) {
      const hint = `Give gloves a folder of its own, like ${this.location}/secrets`;
      throw new GlovesError("E100", `the root ${this.location} is a shared folder`, hint);
    }
    if ((mode & 0o777) !== FOLDER_MODE) Deno.chmodSync(this.location, FOLDER_MODE);
  }

  #checkPrivate(): void {
    if (!(this.#mode() & WRITABLE_BY_OTHERS)) return;
    throw new GlovesError(
      "E100",
      `other users can write to the root ${this.location}`,
      "Make it private again: gloves init",
    );
  }

  async #makeLayout(): Promise<void> {
    for (const folder of FOLDERS) this.#root.makeFolder(folder);
    this.#root.open(AUDIT_LOG, { append: true, create: true }).close();
    const missing = Object.entries(EMPTY_FILES).filter(([id]) => !this.#root.inspect(id))
      .map(([id, text]): Change => ({ collection: "root", id, kind: "put", bytes: toBytes(text) }));
    if (missing.length > 0) await this.#journal.commit(missing, "");
  }

  #list(collection: Collection, prefix: string): string[] {
    const [folder, ending] = PLACES[collection];
    return [...this.#root.walk((folder + prefix).slice(0, -1))]
      .filter((path) => path.endsWith(ending))
      .map((path) => path.slice(folder.length, path.length - ending.length));
  }

  async #commit(pending: PendingChanges): Promise<void> {
    const { changes, audit } = pending;
    const cache = this.#cache;
    this.#cache = undefined;
    if (needsJournal(pending)) return await this.#journal.commit(changes, audit);
    // Using a secret comes this way, and costs one append and one fsync.
    this.#log.append(toBytes(audit));
    for (const change of changes) this.#overwrite(change);
    cache?.update(pending);
    this.#cache = cache;
  }

  /** One write in place, padded rather than cut, so that no kill leaves half a record. */
  #overwrite({ collection, id, bytes }: Change): void {
    const path = pathOf(collection, id);
    try {
      this.#root.makeFolder(parentOf(path));
      using file = this.#root.open(path, { write: true, create: true });
      const padded = new Uint8Array(Math.max(bytes!.length, file.statSync().size)).fill(0x20);
      padded.set(bytes!);
      writeAll(file, padded);
    } catch {
      // The transaction is committed already, and a lazy record is allowed to lag.
    }
  }
}
