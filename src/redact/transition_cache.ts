const BYTE_VALUES = 256;
const FIRST_CAPACITY = 64;
const MAX_CAPACITY = 16 * 1024;
/** A full cache starts afresh after this many steps that it had no room for. */
const MISSES_BEFORE_RESET = 1 << 21;
const NO_SLOT = 0;

/** Steps of an automaton that were taken before, in a table that costs one look-up a byte. */
export class TransitionCache {
  #capacity = FIRST_CAPACITY;
  /** The next slot, by byte and then by slot: text uses few bytes, so this stays in CPU caches. */
  #table = new Uint16Array(BYTE_VALUES * FIRST_CAPACITY);
  #slotOfNode = new Uint16Array(FIRST_CAPACITY);
  readonly #nodeOfSlot: number[] = [NO_SLOT];
  #misses = 0;
  /** The node at which the last `follow` stopped. */
  reached = 0;

  /** Takes known steps over `bytes` from `from` up to `to`; returns the index where it stopped. */
  follow(node: number, bytes: Uint8Array, from: number, to: number): number {
    let slot = this.#slotOf(node);
    this.reached = node;
    if (slot === NO_SLOT) return from;
    const table = this.#table;
    const capacity = this.#capacity | 0;
    let at = from;
    for (; at < to; at++) {
      const next = table[(Math.imul(bytes[at], capacity) + slot) | 0];
      if (next === NO_SLOT) break;
      slot = next;
    }
    this.reached = this.#nodeOfSlot[slot];
    return at;
  }

  remember(node: number, byte: number, next: number): void {
    const slot = this.#slotOf(node) || this.#addSlot(node);
    const nextSlot = this.#slotOf(next) || this.#addSlot(next);
    if (slot !== NO_SLOT && nextSlot !== NO_SLOT) {
      this.#table[byte * this.#capacity + slot] = nextSlot;
    } else if (++this.#misses === MISSES_BEFORE_RESET) this.#reset();
  }

  #slotOf(node: number): number {
    return node < this.#slotOfNode.length ? this.#slotOfNode[node] : NO_SLOT;
  }

  #addSlot(node: number): number {
    const slot = this.#nodeOfSlot.length;
    if (slot === MAX_CAPACITY) return NO_SLOT;
    if (slot === this.#capacity) {
      // The steps known so far are lost, and learned again as they recur.
      this.#capacity *= 2;
      this.#table = new Uint16Array(BYTE_VALUES * this.#capacity);
    }
    if (node >= this.#slotOfNode.length) {
      const grown = new Uint16Array(node * 2);
      grown.set(this.#slotOfNode);
      this.#slotOfNode = grown;
    }
    this.#slotOfNode[node] = slot;
    this.#nodeOfSlot.push(node);
    return slot;
  }

  #reset(): void {
    this.#table.fill(NO_SLOT);
    this.#slotOfNode.fill(NO_SLOT);
    this.#nodeOfSlot.length = 1;
    this.#misses = 0;
  }
}
