/**
 * What was worked out from a stored record. A store that knows a record to be unchanged gives the
 * same array again, and checking its seal a second time could only give the same answer.
 */
export class Memo<T> {
  readonly #known = new WeakMap<Uint8Array, T>();

  of(bytes: Uint8Array, compute: () => T): T {
    if (!this.#known.has(bytes)) this.#known.set(bytes, compute());
    return this.#known.get(bytes)!;
  }
}
