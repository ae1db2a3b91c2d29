import { Duplex } from "node:stream";

const READ_BYTES = 64 * 1024;
const IDLE_MS = 30_000;

/**
 * One of Deno's connections, as `node:http` wants a socket. It reads only when asked to, which
 * `node:tls` does not: that would take a whole download into memory behind a slow client.
 */
export class NativeSocket extends Duplex {
  readonly #buffer = new Uint8Array(READ_BYTES);
  #idle?: ReturnType<typeof setTimeout>;

  constructor(private readonly connection: Deno.Conn) {
    super();
  }

  override _read(): void {
    this.connection.read(this.#buffer).then(
      (count) => this.push(count === null ? null : Buffer.from(this.#buffer.subarray(0, count))),
      (error) => this.destroy(error),
    );
  }

  override _writev(chunks: { chunk: Buffer }[], done: (error?: Error) => void): void {
    const bytes = chunks.length === 1
      ? chunks[0].chunk
      : Buffer.concat(chunks.map(({ chunk }) => chunk));
    writeAll(this.connection, bytes).then(() => done(), done);
  }

  override _final(done: () => void): void {
    this.connection.closeWrite().then(done, () => done());
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.#idle);
    closeQuietly(this.connection);
    done(error);
  }

  /** The pool calls this as the socket goes idle, and `ref` as it is taken up again. */
  unref(): void {
    this.#idle = setTimeout(() => this.destroy(), IDLE_MS);
  }

  ref(): void {
    clearTimeout(this.#idle);
  }

  setKeepAlive(): void {}

  setTimeout(): void {}
}

export async function writeAll(connection: Deno.Conn, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length;) done += await connection.write(bytes.subarray(done));
}

export function closeQuietly(connection: Deno.Conn): void {
  try {
    connection.close();
  } catch {
    // It is closed already, or TLS has taken it over.
  }
}
