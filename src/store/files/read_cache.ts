import type { Collection } from "../../core/store.ts";
import type { Committed, PendingChanges } from "../changes.ts";
import { RecordMap } from "../record_map.ts";

/** Larger records are read each time, so that memory stays small. */
const MAX_REMEMBERED_BYTES = 16 * 1024;

/** What has been read under the root's lock. */
export class ReadCache implements Committed {
  /** Null is known to be absent. */
  readonly #records = new RecordMap<Uint8Array | null>();
  #auditSize?: number;

  constructor(private readonly disk: Committed) {}

  get(collection: Collection, id: string): Uint8Array | undefined {
    const known = this.#records.get(collection, id);
    if (known !== undefined) return known ?? undefined;
    const bytes = this.disk.get(collection, id);
    if (!bytes || bytes.length <= MAX_REMEMBERED_BYTES) {
      this.#records.set(collection, id, bytes ?? null);
    }
    return bytes;
  }

  list(collection: Collection, prefix: string): string[] {
    return this.disk.list(collection, prefix);
  }

  auditSize(): number {
    return this.#auditSize ??= this.disk.auditSize();
  }

  /** Takes on what we have just committed ourselves. */
  update(committed: PendingChanges): void {
    this.#auditSize = committed.auditSize();
    for (const { collection, id, bytes } of committed.changes) {
      this.#records.set(collection, id, bytes ?? null);
    }
  }
}
