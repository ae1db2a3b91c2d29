import type { Collection } from "../../core/store.ts";
import type { Committed, PendingChanges } from "../changes.ts";

/** Larger records are read each time, so that memory stays small. */
const MAX_REMEMBERED_BYTES = 16 * 1024;
/** How long a file that was edited by hand can go unnoticed. */
const MAX_AGE_MS = 1000;

/** What has been read under the root's lock. */
export class ReadCache implements Committed {
  readonly #records = new Map<string, Uint8Array | undefined>();
  readonly #expires = performance.now() + MAX_AGE_MS;
  #auditSize?: number;

  constructor(private readonly disk: Committed) {}

  get(collection: Collection, id: string): Uint8Array | undefined {
    const key = `${collection}:${id}`;
    if (this.#records.has(key)) return this.#records.get(key);
    const bytes = this.disk.get(collection, id);
    if (!bytes || bytes.length <= MAX_REMEMBERED_BYTES) this.#records.set(key, bytes);
    return bytes;
  }

  list(collection: Collection, prefix: string): string[] {
    return this.disk.list(collection, prefix);
  }

  auditSize(): number {
    return this.#auditSize ??= this.disk.auditSize();
  }

  get isFresh(): boolean {
    return performance.now() < this.#expires;
  }

  /** Whether no other process has recorded anything since we last held the lock. */
  get isCurrent(): boolean {
    return this.#auditSize === this.disk.auditSize();
  }

  /** Takes on what we have just committed ourselves. */
  update(committed: PendingChanges): void {
    this.#auditSize = committed.auditSize();
    for (const { collection, id, bytes } of committed.changes) {
      this.#records.set(`${collection}:${id}`, bytes);
    }
  }
}
