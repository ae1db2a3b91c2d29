import {
  Agent,
  type ClientRequest,
  type ClientRequestArgs,
  type IncomingMessage,
  request,
} from "node:http";
import { type Duplex, Readable } from "node:stream";
import { authorityOf, originText } from "../core/proxy/destination.ts";
import { dial, type Route, unreachable } from "./dial.ts";
import { type Header, headerValue, type Outgoing, without } from "./messages.ts";
import { NativeSocket } from "./native_socket.ts";

export const MAX_HEADER_BYTES = 64 * 1024;

interface Options extends ClientRequestArgs {
  readonly route: Route;
}

export interface Upstream {
  readonly response: IncomingMessage;
  /** Set once the host has switched protocols. */
  readonly socket?: Duplex;
}

/** Tells the sender that nobody wants the answer any more. */
export interface Interest {
  gone: boolean;
  onGone?: () => void;
}

class Pool extends Agent {
  constructor(private readonly caCerts: string[]) {
    super({ keepAlive: true, maxFreeSockets: 64 });
  }

  /** A connection is used again only for the addresses that it was made to. */
  override getName({ route: { origin, addresses } }: Options): string {
    return `${originText(origin)} ${addresses}`;
  }

  override createConnection(
    { route }: Options,
    done: (error: Error | null, socket: Duplex) => void,
  ): Duplex {
    dial(route, route.origin.tls ? "tls" : "proxy", this.caCerts).then(
      (connection) => done(null, new NativeSocket(connection)),
      (error) => done(error, undefined as never),
    );
    // The agent waits for `done` when it is given no socket.
    return undefined as never;
  }
}

/** We frame the body ourselves, so that the host cannot see its end anywhere but where we do. */
function framed({ method, headers, body }: Outgoing): Header[] {
  const streamed = body instanceof Readable;
  if (streamed && headerValue(headers, "content-length")) return headers;
  const rest = without(headers, "content-length");
  if (streamed) return [...rest, ["Transfer-Encoding", "chunked"]];
  const stated = body || rest.length < headers.length ||
    !/^(GET|HEAD|DELETE|OPTIONS)$/.test(method);
  return stated ? [...rest, ["Content-Length", String(body?.length ?? 0)]] : rest;
}

/** Sends requests over connections that it keeps. It follows no redirect. */
export class Upstreams {
  readonly #pool: Pool;

  constructor(readonly caCerts: string[]) {
    this.#pool = new Pool(caCerts);
  }

  send(route: Route, outgoing: Outgoing, interest: Interest): Promise<Upstream> {
    const { method, body } = outgoing;
    return new Promise((resolve, reject) => {
      const sent = this.#start(route, outgoing);
      interest.onGone = () => sent.destroy();
      let answered = false;
      sent.on("response", (response) => {
        answered = true;
        resolve({ response });
      });
      sent.on("upgrade", (response, socket, head) => {
        if (head.length > 0) socket.unshift(head);
        resolve({ response, socket });
      });
      sent.on("error", (error) => {
        // A host may close an idle connection just as we take it up.
        const again = sent.reusedSocket && !answered && !interest.gone && !body &&
          /^(GET|HEAD)$/.test(method);
        if (again) resolve(this.send(route, outgoing, interest));
        else reject(unreachable(route.origin, error));
      });
      if (body instanceof Readable) body.pipe(sent);
      else sent.end(body);
    });
  }

  close(): void {
    this.#pool.destroy();
  }

  #start(route: Route, outgoing: Outgoing): ClientRequest {
    const { origin, outer } = route;
    const relayed = !origin.tls && outer;
    const headers = ["Host", authorityOf(origin)];
    for (const [name, value] of framed(outgoing)) headers.push(name, value);
    if (relayed && outer.authorization) headers.push("Proxy-Authorization", outer.authorization);
    const options: Options = {
      route,
      agent: this.#pool,
      method: outgoing.method,
      path: relayed ? originText(origin) + outgoing.target : outgoing.target,
      headers,
      maxHeaderSize: MAX_HEADER_BYTES,
    };
    return request(options);
  }
}
