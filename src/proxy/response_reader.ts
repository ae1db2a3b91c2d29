import { type Header, headerValue, listIn } from "./messages.ts";

// Reads HTTP/1.1 answers (RFC 9112). `node:http` would do it at a third of the proxy's whole cost, and
// with a copy of every byte. Whatever could be framed in two ways is an error.

export const MAX_HEADER_BYTES = 64 * 1024;

export interface Head {
  readonly status: number;
  readonly headers: Header[];
  /** Of the body, where the head says. */
  readonly length?: number;
}

const STATUS_LINE = /^HTTP\/1\.([01]) ([1-9]\d\d)(?: |\r?$)/;
export const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
export const HEADER_VALUE = /^[\t -~\x80-\xff]*$/;

const malformed = (): Error => new Error("the answer is not HTTP");
const isBlank = (code: number): boolean => code === 0x20 || code === 0x09;

function headerIn(line: string): Header {
  const colon = line.indexOf(":");
  let [start, end] = [colon + 1, line.length];
  while (isBlank(line.charCodeAt(start))) start++;
  while (end > start && isBlank(line.charCodeAt(end - 1))) end--;
  const header: Header = [line.slice(0, Math.max(colon, 0)), line.slice(start, end)];
  if (HEADER_NAME.test(header[0]) && HEADER_VALUE.test(header[1])) return header;
  throw malformed();
}

/** The answers on one connection, in turn. */
export class ResponseReader {
  readonly #buffer = Buffer.allocUnsafeSlow(MAX_HEADER_BYTES);
  #start = 0;
  #end = 0;
  #filling?: Promise<boolean>;
  #framing: "length" | "chunks" | "close" | "ended" = "ended";
  /** What is left of the body, or of its present chunk. */
  #left = 0;
  #inChunk = false;
  #keepsAlive = false;
  /** Whether any byte of the awaited answer has come. */
  hasBegun = false;

  constructor(private readonly source: Pick<Deno.Conn, "read">) {}

  /** Whether the last answer is over, with nothing after it, and another may follow. */
  get isClean(): boolean {
    return this.#framing === "ended" && this.#keepsAlive && this.#start === this.#end;
  }

  /** What has been read and not yet used. */
  get unread(): Buffer {
    return this.#buffer.subarray(this.#start, this.#end);
  }

  /** Reads more, and says whether there was any. It ends the life of the pieces given so far. */
  fill(): Promise<boolean> {
    if (this.#filling) return this.#filling;
    this.#buffer.copyWithin(0, this.#start, this.#end);
    this.#end -= this.#start;
    this.#start = 0;
    if (this.#end === this.#buffer.length) return Promise.reject(malformed());
    return this.#filling = this.source.read(this.#buffer.subarray(this.#end)).then((count) => {
      this.#filling = undefined;
      this.#end += count ?? 0;
      this.hasBegun ||= count !== null;
      return count !== null;
    });
  }

  /** Passes over interim answers, but for a switch of protocols. */
  async head(method: string): Promise<Head> {
    for (let budget = MAX_HEADER_BYTES;;) {
      const [, minor, digits] = STATUS_LINE.exec(this.#line() ?? await this.#awaitLine()) ?? [];
      if (!digits) throw malformed();
      const [status, headers] = [Number(digits), [] as Header[]];
      for (let line; (line = this.#line() ?? await this.#awaitLine()) !== "";) {
        if ((budget -= line.length) < 0) throw malformed();
        if (isBlank(line.charCodeAt(0)) && headers.length > 0) {
          line = `${headers.pop()!.join(":")} ${line.trimStart()}`;
        }
        const [name, value] = headerIn(line);
        const isRepeat = /^content-length$/i.test(name) &&
          headerValue(headers, "content-length") === value;
        if (!isRepeat) headers.push([name, value]);
      }
      if (status < 200 && status !== 101) continue;
      this.#keepsAlive = minor === "1" && status !== 101 &&
        !listIn(headerValue(headers, "connection")).includes("close");
      const isEmpty = method === "HEAD" || status === 101 || status === 204 || status === 304;
      const length = isEmpty ? 0 : this.#frame(headers);
      if (length === 0) this.#framing = "ended";
      return { status, headers, length };
    }
  }

  /** The next piece of the body, valid until the next call. Undefined at its end; a cut one throws. */
  async piece(): Promise<Buffer | undefined> {
    if (this.#framing === "chunks" && this.#left === 0) await this.#nextChunk();
    if (this.#framing === "ended") return undefined;
    while (this.#start === this.#end) {
      if (await this.fill()) continue;
      if (this.#framing !== "close") throw new Error("the answer was cut");
      this.#framing = "ended";
      return undefined;
    }
    const piece = this.#buffer.subarray(this.#start, Math.min(this.#end, this.#start + this.#left));
    this.#start += piece.length;
    this.#left -= piece.length;
    if (this.#left === 0 && this.#framing === "length") this.#framing = "ended";
    return piece;
  }

  #frame(headers: readonly Header[]): number | undefined {
    const [coding, length] = [
      headerValue(headers, "transfer-encoding"),
      headerValue(headers, "content-length"),
    ];
    const isSound = coding === undefined
      ? /^\d{1,15}$/.test(length ?? "0")
      : length === undefined && /^chunked$/i.test(coding);
    if (!isSound) throw malformed();
    this.#framing = coding ? "chunks" : length ? "length" : "close";
    this.#left = coding ? 0 : Number(length ?? Infinity);
    this.#inChunk = false;
    this.#keepsAlive &&= this.#framing !== "close";
    return length ? this.#left : undefined;
  }

  async #nextChunk(): Promise<void> {
    if (this.#inChunk && (this.#line() ?? await this.#awaitLine()) !== "") throw malformed();
    const size = /^([\da-f]{1,12})[ \t]*(;|$)/i.exec(this.#line() ?? await this.#awaitLine())?.[1];
    if (size === undefined) throw malformed();
    this.#left = parseInt(size, 16);
    this.#inChunk = true;
    if (this.#left > 0) return;
    // Trailers are dropped.
    while (await this.#awaitLine() !== "");
    this.#framing = "ended";
  }

  /** The next line, if all of it has come. */
  #line(): string | undefined {
    const [buffer, start] = [this.#buffer, this.#start];
    let end = start;
    while (end < this.#end && buffer[end] !== 0x0a) end++;
    if (end === this.#end) return undefined;
    this.#start = end + 1;
    return buffer.toString(
      "latin1",
      start,
      end > start && buffer[end - 1] === 0x0d ? end - 1 : end,
    );
  }

  async #awaitLine(): Promise<string> {
    let line;
    while ((line = this.#line()) === undefined) {
      if (!await this.fill()) throw new Error("the answer was cut");
    }
    return line;
  }
}
