import { within } from "../sleep.ts";
import { Outlet, type Sink } from "./outlet.ts";
import { CHUNK_BYTES, type Source } from "./source.ts";

export interface OutputFilter {
  /** What may be shown now, in pieces that are valid until the next call. */
  pushViews(chunk: Uint8Array): Uint8Array[];
  /** Releases what is safe to show of the held bytes, for a terminal that has gone quiet. */
  pause(): Uint8Array;
  end(): Uint8Array;
  readonly held: number;
}

const QUIET_MS = 50;
/** How long, in all, to wait on a pipe that something still holds open after the program's end. */
const GRACE_MS = 200;
/** More than a pipe can hold, so whatever follows is not the program's own. */
const GRACE_BYTES = 4 * 1024 * 1024;

/** Copies one of a program's output streams to ours, through a filter, in constant memory. */
export class Relay {
  readonly #outlet: Outlet;
  readonly #copied: Promise<void>;
  #failure: unknown;
  #closed = false;
  /** The stream has ended, and all that is left is to write it out. */
  #ended = false;
  #bytesRead = 0;
  /** Set while we are waiting for the program, rather than for our reader. */
  #reading = false;
  /** The held bytes may begin a value that is still being written. */
  #cutShort = false;

  constructor(private readonly source: Source, sink: Sink, private readonly filter: OutputFilter) {
    const fail = (error: unknown): void => {
      if (!(error instanceof Deno.errors.BrokenPipe)) this.#failure ??= error;
      this.#close();
    };
    this.#outlet = new Outlet(sink, fail);
    this.#copied = this.#copy(sink.isTerminal()).catch(fail);
  }

  /** Call once the program has ended. Resolves when all that it wrote has been passed on. */
  async finish(): Promise<void> {
    const limit = this.#bytesRead + GRACE_BYTES;
    for (
      let idle = 0, seen = this.#bytesRead;
      !this.#ended && !await within(QUIET_MS, this.#copied);
    ) {
      const busy = this.#bytesRead > seen;
      seen = this.#bytesRead;
      if (this.#reading) idle += QUIET_MS;
      if (idle < GRACE_MS && seen < limit) continue;
      this.#cutShort ||= busy;
      this.#close();
    }
    await this.#copied;
    if (this.#failure) throw this.#failure;
  }

  /** Closing our end of the pipe gives a writer the SIGPIPE that it would have had. */
  #close(): void {
    this.#closed = true;
    this.source.cancel().catch(() => {});
  }

  async #copy(onTerminal: boolean): Promise<void> {
    const { filter } = this;
    while (!this.#closed) {
      const reading = this.source.read();
      this.#reading = true;
      if (onTerminal && filter.held > 0 && !await within(QUIET_MS, reading)) {
        await this.#outlet.add([filter.pause()]);
      }
      const { value } = await reading;
      this.#reading = false;
      if (!value) break;
      this.#bytesRead += value.length;
      await this.#outlet.add(filter.pushViews(value), value.length === CHUNK_BYTES);
    }
    this.#ended = true;
    if (!this.#cutShort) await this.#outlet.add([filter.end()]);
    await this.#outlet.drain();
  }
}
