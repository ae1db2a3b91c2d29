import { pipeline, Readable } from "node:stream";
import { noteChurn } from "../runtime/churn.ts";
import {
  endToEnd,
  type Header,
  headerValue,
  listIn,
  type Outgoing,
  type Reply,
  without,
} from "./messages.ts";
import { cut, ProxyError } from "./refusal.ts";
import type { Scrubber } from "./scrubber.ts";
import { type Interest, type Upstream, wholeBody } from "./upstreams.ts";

const DECODERS = {
  gzip: "createGunzip",
  "x-gzip": "createGunzip",
  deflate: "createInflate",
  br: "createBrotliDecompress",
  zstd: "createZstdDecompress",
} as const;

type Coding = keyof typeof DECODERS;

const isReadable = (coding: string): coding is Coding => Object.hasOwn(DECODERS, coding);

/** Up to this size, an answer of known length is scrubbed whole, and so keeps a length. */
const WHOLE_BYTES = 64 * 1024;
const MAX_CODINGS = 2;

/** Keeps the host from choosing an encoding that we could not look into. */
export function offerReadableCodings({ headers }: Outgoing): void {
  for (const header of headers) {
    if (header[0].toLowerCase() !== "accept-encoding") continue;
    const offered = listIn(header[1]);
    const readable = offered.filter((it) => isReadable(it.split(";")[0].trim()));
    if (readable.length < offered.length) header[1] = readable.join(", ") || "identity";
  }
}

export function scrubbedHeaders(headers: Header[], scrubber: Scrubber): Header[] {
  let all = "";
  for (const [name, value] of headers) all += `${name}\0${value}\0`;
  if (scrubber.scrubbed(all) === all) return headers;
  return headers.filter(([name]) => scrubber.scrubbed(name) === name)
    .map(([name, value]) => [name, scrubber.scrubbed(value)]);
}

/** The host's own words for the status are dropped: they could hold anything. */
function writeHead(reply: Reply, status: number, headers: readonly Header[]): void {
  const flat: string[] = [];
  for (const [name, value] of headers) flat.push(name, value);
  reply.writeHead(status, flat);
}

function codingsOf(headers: readonly Header[]): Coding[] {
  const codings = listIn(headerValue(headers, "content-encoding")).filter((it) =>
    it !== "identity"
  );
  const isWide = /charset="?(utf-?(7|16|32)|ucs|unicode)/i.test(
    headerValue(headers, "content-type") ?? "",
  );
  if (!isWide && codings.length <= MAX_CODINGS && codings.every(isReadable)) return codings;
  throw new ProxyError(
    502,
    "encoding",
    "the host answered in an encoding that gloves cannot search for the key",
    "Ask it for UTF-8, plain or in gzip, br or zstd",
  );
}

type Pieces = () => Promise<Uint8Array | undefined>;

async function decoded(upstream: Upstream, codings: readonly Coding[]): Promise<Pieces> {
  if (codings.length === 0) return upstream.piece;
  const zlib = await import("node:zlib");
  async function* copies(): AsyncGenerator<Buffer> {
    for (let piece; (piece = await upstream.piece());) yield Buffer.from(piece);
  }
  const steps = codings.toReversed().map((coding) => zlib[DECODERS[coding]]());
  // A failure reaches us through the last step.
  pipeline([Readable.from(copies(), { objectMode: false }), ...steps], () => {});
  const output = steps.at(-1)![Symbol.asyncIterator]();
  return async () => (await output.next()).value;
}

/** Each piece is sent before the next is read, so a slow client holds the host back. */
async function stream(
  next: Pieces,
  reply: Reply,
  interest: Interest,
  scrubber?: Scrubber,
): Promise<void> {
  const redaction = scrubber?.redactor.stream();
  let wake = (): void => {};
  reply.on("close", () => wake());
  reply.flushHeaders();
  for (let piece; (piece = await next());) {
    if (interest.gone) return;
    noteChurn(piece.length);
    const shown = redaction?.push(piece) ?? piece;
    if (shown.length > 0) {
      await new Promise<void>((resolve) => {
        wake = resolve;
        reply.write(shown, () => resolve());
      });
    }
  }
  // Had the input been cut, what is held back would go with it: it may be the start of a value.
  reply.end(redaction?.end());
}

/** Passes an answer on: scrubbed and uncompressed with a `scrubber`, and otherwise as it came. */
export async function relay(
  upstream: Upstream,
  reply: Reply,
  interest: Interest,
  scrubber?: Scrubber,
): Promise<void> {
  const { status, length } = upstream;
  const sent = endToEnd(upstream.headers);
  const headers = scrubber ? scrubbedHeaders(sent, scrubber) : sent;
  if (!scrubber || length === 0) {
    writeHead(reply, status, headers);
    return length === 0 ? void reply.end() : await stream(upstream.piece, reply, interest);
  }
  const codings = codingsOf(upstream.headers);
  const plain = without(headers, "content-length", "content-encoding");
  const isEvents = headerValue(headers, "content-type")?.startsWith("text/event-stream");
  if ((length ?? Infinity) > WHOLE_BYTES || codings.length > 0 || isEvents) {
    writeHead(reply, status, plain);
    return await stream(await decoded(upstream, codings), reply, interest, scrubber);
  }
  const whole = await wholeBody(upstream, WHOLE_BYTES).catch(() => undefined);
  if (!whole) return cut(reply);
  const body = scrubber.redactor.redact(whole);
  writeHead(reply, status, [...plain, ["Content-Length", String(body.length)]]);
  reply.end(body);
}
