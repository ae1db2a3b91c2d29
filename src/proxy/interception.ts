import { Duplex } from "node:stream";
import { createSecureContext, type SecureContext, TLSSocket } from "node:tls";
import type { CertificateAuthority } from "../core/broker.ts";
import { DAY_MS } from "../core/time.ts";
import { bareHost } from "./target.ts";

const TLS_HANDSHAKE = 0x16;
const MAX_LEAVES = 256;
const PATIENCE_MS = 60_000;

/**
 * `node:tls` reads all that it can, however slowly its own reader goes. This stands between it and
 * the client, and holds the client back while that reader is behind.
 */
class Gate extends Duplex {
  #isFull = (): boolean => false;

  constructor(private readonly raw: Duplex) {
    super();
    raw.on("data", (chunk) => (this.push(chunk) && !this.#isFull()) || raw.pause());
    raw.on("end", () => this.push(null));
    raw.on("close", () => this.destroy());
  }

  follow(secure: Duplex): void {
    // One that is read piece by piece counts as paused all the time.
    this.#isFull = () =>
      secure.listenerCount("readable") > 0
        ? secure.readableLength >= secure.readableHighWaterMark
        : secure.isPaused();
    const read = secure._read.bind(secure);
    secure._read = (size) => (this.raw.resume(), read(size));
    secure.on("resume", () => this.raw.resume());
  }

  override _read(): void {
    if (!this.#isFull()) this.raw.resume();
  }

  override _write(chunk: Buffer, _encoding: string, done: (error?: Error | null) => void): void {
    this.raw.write(chunk, done);
  }

  override _final(done: () => void): void {
    this.raw.end(done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.raw.destroy();
    done(error);
  }
}

/** Deno writes a batch's text as UTF-8 whatever its encoding, which garbles a header's high bytes. */
function keepEncodings(secure: Duplex): void {
  const writeBatch = secure._writev!.bind(secure);
  secure._writev = (batch, done) => {
    const asBytes = batch.map((it) =>
      typeof it.chunk === "string" ? { ...it, chunk: Buffer.from(it.chunk, it.encoding) } : it
    );
    writeBatch(Object.assign(asBytes, { allBuffers: true }), done);
  };
}

function firstByte(socket: Duplex): Promise<number | undefined> {
  return new Promise((resolve) => {
    socket.once("close", () => resolve(undefined));
    socket.once("data", (chunk: Buffer) => {
      socket.pause().unshift(chunk);
      resolve(chunk[0]);
    });
    socket.resume();
  });
}

/** Answers a client's TLS in a host's name. */
export class Interceptor {
  readonly #leaves = new Map<string, { made: number; context: Promise<SecureContext> }>();

  constructor(private readonly authority: () => Promise<CertificateAuthority>) {}

  /** The socket to read HTTP from. Some clients tunnel plain HTTP too, and for them it is `raw`. */
  async open(raw: Duplex, host: string): Promise<Duplex> {
    const timer = setTimeout(() => raw.destroy(), PATIENCE_MS);
    try {
      if (await firstByte(raw) !== TLS_HANDSHAKE) return raw;
      const secureContext = await this.#contextFor(bareHost(host));
      const gate = new Gate(raw);
      const secure = new TLSSocket(gate, {
        isServer: true,
        secureContext,
        ALPNProtocols: ["h2", "http/1.1", "http/1.0"],
      });
      gate.follow(secure);
      keepEncodings(secure);
      raw.resume();
      return await new Promise((resolve, reject) => {
        // Only `tls.Server` clears this flag, and an HTTP/2 session waits while it is set.
        secure.once("secure", () => resolve(Object.assign(secure, { secureConnecting: false }))).on(
          "error",
          reject,
        ).once("close", reject);
      });
    } finally {
      clearTimeout(timer);
    }
  }

  /** By the CONNECT host, since a client sends no name for an address. */
  #contextFor(host: string): Promise<SecureContext> {
    const known = this.#leaves.get(host);
    if (known && Math.abs(Date.now() - known.made) < DAY_MS) return known.context;
    if (this.#leaves.size >= MAX_LEAVES) this.#leaves.clear();
    const context = Promise.all([import("./certificates.ts"), this.authority()])
      .then(async ([{ newLeaf }, authority]) =>
        createSecureContext(await newLeaf(authority, host))
      );
    context.catch(() => this.#leaves.delete(host));
    this.#leaves.set(host, { made: Date.now(), context });
    return context;
  }
}
