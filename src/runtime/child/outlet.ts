import { sleep } from "../sleep.ts";

export interface Sink {
  write(bytes: Uint8Array): Promise<number>;
  isTerminal(): boolean;
}

const BATCH_BYTES = 1024 * 1024;
const BATCH_MS = 10;

/**
 * Writes to one of our own streams. It never blocks the thread, so signals are still passed on
 * while our reader is stalled. Each write is a trip to another thread, so a flood goes in batches.
 */
export class Outlet {
  #filling = new Uint8Array();
  #spare = new Uint8Array();
  #length = 0;
  #writing = Promise.resolve();

  constructor(private readonly sink: Sink, private readonly onBroken: (error: unknown) => void) {}

  /** Copies the pieces. With `more` expected at once, they may wait a moment for company. */
  add(pieces: readonly Uint8Array[], more = false): Promise<void> | undefined {
    const first = this.#length === 0;
    const needed = pieces.reduce((sum, { length }) => sum + length, this.#length);
    if (needed > this.#filling.length) {
      const larger = new Uint8Array(2 * needed);
      larger.set(this.#filling.subarray(0, this.#length));
      this.#filling = larger;
    }
    for (const piece of pieces) {
      this.#filling.set(piece, this.#length);
      this.#length += piece.length;
    }
    if (!more || needed >= BATCH_BYTES) return this.#send();
    if (first) sleep(BATCH_MS).then(() => this.#send());
  }

  async drain(): Promise<void> {
    await this.#send();
    await this.#writing;
  }

  /** Resolves once the write has begun. */
  async #send(): Promise<void> {
    for (let waited; waited !== this.#writing;) await (waited = this.#writing);
    if (this.#length === 0) return;
    const batch = this.#filling.subarray(0, this.#length);
    [this.#filling, this.#spare, this.#length] = [this.#spare, this.#filling, 0];
    this.#writing = this.#write(batch).catch(this.onBroken);
  }

  async #write(bytes: Uint8Array): Promise<void> {
    for (let done = 0; done < bytes.length;) {
      try {
        done += await this.sink.write(bytes.subarray(done));
      } catch (error) {
        // A parent left the pipe non-blocking, and it is full.
        if (!(error instanceof Deno.errors.WouldBlock)) throw error;
        await sleep(2);
      }
    }
  }
}
