import type { Collection } from "../core/store.ts";

/** A map by collection and id. Joining the two into one key would be most of a lookup's cost. */
export class RecordMap<T> {
  readonly #collections = new Map<Collection, Map<string, T>>();

  get(collection: Collection, id: string): T | undefined {
    return this.#collections.get(collection)?.get(id);
  }

  set(collection: Collection, id: string, value: T): void {
    const records = this.#collections.get(collection);
    if (records) records.set(id, value);
    else this.#collections.set(collection, new Map<string, T>().set(id, value));
  }

  values(): T[] {
    const all: T[] = [];
    for (const records of this.#collections.values()) {
      for (const value of records.values()) all.push(value);
    }
    return all;
  }
}
