import type { Collection, Transaction } from "../core/store.ts";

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
}

/** A transaction's writes, held in memory over what is committed until a back end applies them. */
export class PendingChanges implements Transaction {
  readonly #changes = new Map<string, Change>();
  audit = "";

  constructor(private readonly committed: Committed) {}

  get changes(): Change[] {
    return [...this.#changes.values()];
  }

  // deno-lint-ignore require-await -- a failure must reject, not throw
  async get(collection: Collection, id: string): Promise<Uint8Array | undefined> {
    const change = this.#changes.get(`${collection}:${id}`);
    return change ? change.bytes : this.committed.get(collection, id);
  }

  // deno-lint-ignore require-await -- a failure must reject, not throw
  async list(collection: Collection, prefix = ""): Promise<string[]> {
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

  appendAudit(text: string): void {
    this.audit += text;
  }

  #add(change: Change): void {
    this.#changes.set(`${change.collection}:${change.id}`, change);
  }
}
