/** A row has an entry for each byte, then its node. The odd width also spreads CPU cache sets. */
const ROW_WIDTH = 257;
const NODE_COLUMN = 256;
const MAX_ROWS = 8192;
/** A full cache starts afresh after this many steps that it had no room for. */
const MISSES_BEFORE_RESET = 1 << 21;
const NO_ROW = 0;

/** Steps of an automaton that were taken before, in a table that costs one look-up a byte. */
export class TransitionCache {
  /** Entries hold the offset of the next row. */
  #table = new Int32Array(16 * ROW_WIDTH);
  #rowNumbers = new Uint16Array(256);
  #rowCount = 1;
  #misses = 0;
  /** The node at which the last `follow` stopped. */
  reached = 0;

  /** Takes known steps over `bytes` from `from` up to `to`; returns the index where it stopped. */
  follow(node: number, bytes: Uint8Array, from: number, to: number): number {
    let row = this.#rowOf(node);
    this.reached = node;
    if (row === NO_ROW) return from;
    const table = this.#table;
    let at = from;
    for (; at < to; at++) {
      const next = table[(row + bytes[at]) | 0];
      if (next === NO_ROW) break;
      row = next;
    }
    this.reached = table[row + NODE_COLUMN];
    return at;
  }

  remember(node: number, byte: number, next: number): void {
    const row = this.#rowOf(node) || this.#addRow(node);
    const nextRow = this.#rowOf(next) || this.#addRow(next);
    if (row !== NO_ROW && nextRow !== NO_ROW) this.#table[row + byte] = nextRow;
    else if (++this.#misses === MISSES_BEFORE_RESET) this.#reset();
  }

  #rowOf(node: number): number {
    return node < this.#rowNumbers.length ? this.#rowNumbers[node] * ROW_WIDTH : NO_ROW;
  }

  #addRow(node: number): number {
    if (this.#rowCount === MAX_ROWS) return NO_ROW;
    const row = this.#rowCount * ROW_WIDTH;
    if (row === this.#table.length) {
      const grown = new Int32Array(row * 2);
      grown.set(this.#table);
      this.#table = grown;
    }
    if (node >= this.#rowNumbers.length) {
      const grown = new Uint16Array(node * 2);
      grown.set(this.#rowNumbers);
      this.#rowNumbers = grown;
    }
    this.#rowNumbers[node] = this.#rowCount++;
    this.#table[row + NODE_COLUMN] = node;
    return row;
  }

  #reset(): void {
    this.#table.fill(NO_ROW);
    this.#rowNumbers.fill(0);
    this.#rowCount = 1;
    this.#misses = 0;
  }
}
