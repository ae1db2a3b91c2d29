import type { IncomingMessage } from "node:http";
import { pipeline, Transform } from "node:stream";
import type { RedactionStream } from "../redact/mod.ts";
import {
  endToEnd,
  type Header,
  listIn,
  type Outgoing,
  readWhole,
  type Reply,
  without,
} from "./messages.ts";
import { cut, ProxyError } from "./refusal.ts";
import type { Scrubber } from "./scrubber.ts";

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

function codingsOf({ headers }: IncomingMessage): Coding[] {
  const codings = listIn(headers["content-encoding"]).filter((it) => it !== "identity");
  const isPlain = listIn(headers["transfer-encoding"]).every((it) => it === "chunked") &&
    !/charset="?(utf-?(7|16|32)|ucs|unicode)/i.test(headers["content-type"] ?? "");
  if (isPlain && codings.length <= MAX_CODINGS && codings.every(isReadable)) return codings;
  throw new ProxyError(
    502,
    "encoding",
    "the host answered in an encoding that gloves cannot search for the key",
    "Ask it for UTF-8, plain or in gzip, br or zstd",
  );
}

/** When the input is cut, what is held back goes with it: it may be the start of a value. */
const scrubbing = (stream: RedactionStream): Transform =>
  new Transform({
    transform: (chunk: Buffer, _encoding, done) => done(null, stream.push(chunk)),
    flush: (done) => done(null, stream.end()),
  });

/** Passes an answer on: scrubbed and uncompressed with a `scrubber`, and otherwise as it came. */
export async function relay(
  response: IncomingMessage,
  reply: Reply,
  method: string,
  scrubber?: Scrubber,
): Promise<void> {
  const {
    statusCode: status = 502,
    rawHeaders,
    headers: { connection, "content-length": length },
  } = response;
  let headers = endToEnd(rawHeaders, connection);
  const steps: Transform[] = [];
  if (scrubber) headers = scrubbedHeaders(headers, scrubber);
  if (scrubber && method !== "HEAD" && status !== 204 && status !== 304 && length !== "0") {
    const codings = codingsOf(response);
    headers = without(headers, "content-length", "content-encoding");
    const isEvents = response.headers["content-type"]?.startsWith("text/event-stream");
    if (Number(length) <= WHOLE_BYTES && codings.length === 0 && !isEvents) {
      const whole = await readWhole(response, WHOLE_BYTES).catch(() => undefined);
      if (!whole) return cut(reply);
      const body = scrubber.redactor.redact(whole);
      writeHead(reply, status, [...headers, ["Content-Length", String(body.length)]]);
      return void reply.end(body);
    }
    const zlib = codings.length > 0 ? await import("node:zlib") : undefined;
    for (const coding of codings.toReversed()) steps.push(zlib![DECODERS[coding]]());
    steps.push(scrubbing(scrubber.redactor.stream()));
  }
  writeHead(reply, status, headers);
  reply.flushHeaders();
  pipeline([response, ...steps, reply], (error) => error && cut(reply));
}
