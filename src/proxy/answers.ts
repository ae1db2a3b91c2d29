import { noteChurn } from "../runtime/churn.ts";
import { decoded, isReadable, readableCodings } from "./codings.ts";
import type { Interest } from "./interest.ts";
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
import { type Upstream, wholeBody } from "./upstreams.ts";

const NOTHING = Buffer.alloc(0);
/** Up to this size, an answer of known length is scrubbed whole, and so keeps a length. */
const WHOLE_BYTES = 64 * 1024;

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

/** HTTP/2's library refuses a repeat of most names, which means the same as one joined value. */
const merged = (headers: readonly Header[]): Header[] =>
  [...Map.groupBy(headers, ([name]) => name.toLowerCase())].flatMap(([name, all]): Header[] =>
    name === "set-cookie" ? all : [[name, [...new Set(all.map(([, value]) => value))].join(", ")]]
  );

/** The host's own words for the status are dropped: they could hold anything. */
function writeHead(reply: Reply, status: number, headers: readonly Header[]): void {
  const isHttp2 = "stream" in reply;
  const flat: string[] = [];
  for (const [name, value] of isHttp2 ? merged(headers) : headers) flat.push(name, value);
  reply.writeHead(isHttp2 && status > 599 ? 502 : status, flat);
}

function codingsOf(headers: readonly Header[]): string[] {
  const codings = readableCodings(headers);
  if (codings) return codings;
  throw new ProxyError(
    502,
    "encoding",
    "the host answered in an encoding that gloves cannot search for the key",
    "Ask it for UTF-8, plain or in gzip, br or zstd",
  );
}

type Pieces = () => Promise<Uint8Array | undefined>;

function plainPieces(upstream: Upstream, codings: readonly string[]): Pieces {
  if (codings.length === 0) return upstream.piece;
  async function* copies(): AsyncGenerator<Buffer> {
    for (let piece; (piece = await upstream.piece());) yield Buffer.from(piece);
  }
  const output = decoded(copies(), codings)[Symbol.asyncIterator]();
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
  interest.onGone(() => wake());
  // This sends the head. `flushHeaders` would write it as UTF-8.
  reply.write(NOTHING);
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
    return length === 0 ? void reply.end(NOTHING) : await stream(upstream.piece, reply, interest);
  }
  const codings = codingsOf(upstream.headers);
  const plain = without(headers, "content-length", "content-encoding");
  const isEvents = headerValue(headers, "content-type")?.startsWith("text/event-stream");
  if ((length ?? Infinity) > WHOLE_BYTES || codings.length > 0 || isEvents) {
    writeHead(reply, status, plain);
    return await stream(plainPieces(upstream, codings), reply, interest, scrubber);
  }
  const whole = await wholeBody(upstream, WHOLE_BYTES).catch(() => undefined);
  if (!whole) return cut(reply);
  const body = scrubber.redactor.redact(whole);
  writeHead(reply, status, [...plain, ["Content-Length", String(body.length)]]);
  reply.end(body);
}
