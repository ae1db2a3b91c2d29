const EMPTY = new Uint8Array(0);

/** The part of a stream that has not been passed on: bytes kept earlier, then the current chunk. */
export class Backlog {
  /** Only ever appended to or replaced, so views of it stay valid. */
  #store = EMPTY;
  #keptFrom = 0;
  #keptTo = 0;
  #chunk: Uint8Array = EMPTY;
  #chunkFrom = 0;
  #start = 0;

  /** The position in the stream of the first byte. */
  get start(): number {
    return this.#start;
  }

  get length(): number {
    return this.#keptTo - this.#keptFrom + this.#chunk.length - this.#chunkFrom;
  }

  /** Adds a chunk without copying it. Call `keepRest` before its owner gets it back. */
  borrow(chunk: Uint8Array): void {
    this.#chunk = chunk;
  }

  /** Removes the bytes before stream position `end`, adding views of them to `output` if given. */
  advanceTo(end: number, output?: Uint8Array[]): void {
    if (end <= this.#start) return;
    const ofKept = Math.min(end - this.#start, this.#keptTo - this.#keptFrom);
    const ofChunk = end - this.#start - ofKept;
    if (ofKept > 0) output?.push(this.#store.subarray(this.#keptFrom, this.#keptFrom + ofKept));
    if (ofChunk > 0) output?.push(this.#chunk.subarray(this.#chunkFrom, this.#chunkFrom + ofChunk));
    this.#keptFrom += ofKept;
    this.#chunkFrom += ofChunk;
    this.#start = end;
  }

  keepRest(): void {
    const rest = this.#chunk.subarray(this.#chunkFrom);
    if (this.#keptTo + rest.length > this.#store.length) {
      const store = new Uint8Array(this.length * 2);
      store.set(this.#store.subarray(this.#keptFrom, this.#keptTo));
      this.#store = store;
      this.#keptTo -= this.#keptFrom;
      this.#keptFrom = 0;
    }
    this.#store.set(rest, this.#keptTo);
    this.#keptTo += rest.length;
    this.#chunk = EMPTY;
    this.#chunkFrom = 0;
  }
}
