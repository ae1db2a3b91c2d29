/** A program's output. */
export interface Source {
  /** The chunk is valid until the next read. No value means the end. */
  read(): Promise<{ readonly value?: Uint8Array }>;
  /** Ends a read in progress, too. */
  cancel(): Promise<void>;
}

/** All that a pipe holds, usually. */
export const CHUNK_BYTES = 64 * 1024;

/** Reads into one buffer, since a fresh one for each chunk doubles the cost of a copy. */
export function sourceOf(stream: ReadableStream<Uint8Array>): Source {
  const reader = stream.getReader({ mode: "byob" });
  let buffer = new ArrayBuffer(CHUNK_BYTES);
  return {
    async read() {
      const { value, done } = await reader.read(new Uint8Array(buffer));
      if (done) return {};
      buffer = value.buffer;
      return { value };
    },
    cancel: () => reader.cancel(),
  };
}
