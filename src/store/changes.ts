import { byteLength } from "../core/bytes.ts";
import type { Collection, Transaction } from "../core/store.ts";
import { RecordMap } from "./record_map.ts";

export interface Change {
  readonly collection: Collection;
  readonly id: string;
  readonly kind: "put" | "create" | "lazy" | "remove";
  readonly bytes?: Uint8Array;
}

/** What a back end has committed. */
export interface Committed {
  get(collection: Collection, id: string): Uint8Array | undefined;
  list(collection: Collection, prefix: string): string[];
  auditSize(): number;
}

/** A transaction's writes, held in memory over what is committed until a back end applies them. */
export class PendingChanges implements Transaction {
  readonly #changes = new RecordMap<Change>();
  audit = "";
  #auditBytes = 0;
  /** The keys given to `repeats`. Undefined once there is a record that is no repeat. */
  repeatKeys: string[] | undefined = [];

  constructor(private readonly committed: Committed) {}

  /** What the store would hold with these changes made. */
  readonly outcome: Committed = {
    get: (collection, id) => {
      const change = this.#changes.get(collection, id);
      return change ? change.bytes : this.committed.get(collection, id);
    },
    list: (collection, prefix) => this.#list(collection, prefix),
    auditSize: () => this.auditSize(),
  };

  /** Takes on the changes of a transaction that was made on top of `outcome`. */
  absorb(later: PendingChanges): void {
    for (const change of later.#changes.values()) this.#add(change);
    if (later.audit !== "" && !later.repeatKeys?.length) this.repeatKeys = undefined;
    this.repeatKeys?.push(...later.repeatKeys!);
    this.audit += later.audit;
    this.#auditBytes += later.#auditBytes;
  }

  get changes(): Change[] {
    return this.#changes.values();
  }

  get(collection: Collection, id: string): Promise<Uint8Array | undefined> {
    try {
      return Promise.resolve(this.outcome.get(collection, id));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  list(collection: Collection, prefix = ""): Promise<string[]> {
    return Promise.try(this.outcome.list, collection, prefix);
  }

  auditSize(): number {
    return this.committed.auditSize() + this.#auditBytes;
  }

  #list(collection: Collection, prefix: string): string[] {
    const ids = new Set(this.committed.list(collection, prefix));
    for (const change of this.#changes.values()) {
      if (change.collection !== collection || !change.id.startsWith(prefix)) continue;
      if (change.bytes) ids.add(change.id);
      else ids.delete(change.id);
    }
    return [...ids].sort();
  }

  put(collection: Collection, id: string, bytes: Uint8Array): void {
    this.#add({ collection, id, kind: "put", bytes });
  }

  create(collection: Collection, id: string, bytes: Uint8Array): void {
    this.#add({ collection, id, kind: "create", bytes });
  }

  putLazily(collection: Collection, id: string, bytes: Uint8Array): void {
    this.#add({ collection, id, kind: "lazy", bytes });
  }

  remove(collection: Collection, id: string): void {
    this.#add({ collection, id, kind: "remove" });
  }

  repeats(key: string): void {
    this.repeatKeys?.push(key);
  }

  appendAudit(text: string): void {
    this.audit += text;
    this.#auditBytes += byteLength(text);
  }

  #add(change: Change): void {
    this.#changes.set(change.collection, change.id, change);
  }
}
