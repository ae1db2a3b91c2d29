import {
  createServer,
  type IncomingMessage,
  type Server,
  ServerResponse,
  STATUS_CODES,
} from "node:http";
import type { Http2Server } from "node:http2";
import type { AddressInfo, Socket } from "node:net";
import type { Duplex } from "node:stream";
import type { TLSSocket } from "node:tls";
import type { Address } from "../config/address.ts";
import type { CertificateAuthority } from "../core/broker.ts";
import { GlovesError } from "../core/errors.ts";
import { UNKNOWN_CREDENTIAL } from "../core/proxy/admission.ts";
import { authorityOf, type Origin } from "../core/proxy/destination.ts";
import type { Client } from "./client.ts";
import type { Forwarder } from "./forwarder.ts";
import { Interceptor } from "./interception.ts";
import { hasBody, type Incoming, type Reply } from "./messages.ts";
import { answerFor, badRequest, ProxyError, refuse } from "./refusal.ts";
import { splice } from "./splice.ts";
import {
  absoluteTarget,
  originOf,
  routedTarget,
  routeParts,
  sameOrigin,
  type Target,
} from "./target.ts";
import { MAX_HEADER_BYTES } from "./response_reader.ts";

export interface ServerOptions {
  readonly forwarder: Forwarder;
  /** Base URLs, by the first segment of a path. */
  routes(): Readonly<Record<string, string>>;
  /** The client whose credential this is, if it is anyone's. */
  identify(credential: string | undefined): Promise<Client | undefined>;
  authority(): Promise<CertificateAuthority>;
}

/** A connection that began with CONNECT, and that we read. */
interface Tunnel {
  readonly credential?: string;
  readonly origin: Origin;
}

/** Rules whose refusals are on the record already, or are failures rather than refusals. */
const UNRECORDED = /^(approval|upstream.*|oauth)$/;

function credentialIn({ headers }: Incoming): string | undefined {
  const [, scheme = "", token] = /^(\w+) +(\S+)$/.exec(String(headers["proxy-authorization"])) ??
    [];
  return /^basic$/i.test(scheme)
    ? Buffer.from(token, "base64").toString().replace(/^[^:]*:/, "")
    : token;
}

/** A server picks its site by the Host, so one that differs could lead a key to a neighbour. */
function checkHost({ rawHeaders }: Incoming, origin: Origin): void {
  const usual = authorityOf(origin);
  for (let at = 0; at < rawHeaders.length; at += 2) {
    if (!/^(host|:authority)$/i.test(rawHeaders[at])) continue;
    const named = rawHeaders[at + 1];
    if (named !== usual && !sameOrigin(originOf(named, origin.tls), origin)) {
      throw misdirected(origin);
    }
  }
}

const misdirected = (origin: Origin): ProxyError =>
  new ProxyError(
    421,
    "authority",
    `the request names another host than ${authorityOf(origin)}, which it was sent to`,
    "Make the Host header agree with the URL",
  );

function refuseSocket(socket: Duplex, error: unknown): void {
  const { status, headers, body } = answerFor(error);
  const lines = Object.entries({ ...headers, connection: "close" }).map((it) => it.join(": "));
  socket.end(
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${lines.join("\r\n")}\r\n\r\n${body}`,
    () => socket.destroy(),
  );
}

/** The proxy's listener: it finds out who is asking and for which host, and hands the rest on. */
export class ProxyServer {
  readonly #http: Server;
  #http2?: Promise<Http2Server>;
  readonly #interceptor: Interceptor;
  readonly #tunnels = new WeakMap<object, Tunnel>();
  readonly #sockets = new Set<Duplex>();

  constructor(private readonly options: ServerOptions) {
    this.#interceptor = new Interceptor(options.authority);
    // An upload may be long, and a request may wait for a human.
    const limits = {
      requestTimeout: 0,
      keepAliveTimeout: 120_000,
      maxHeaderSize: MAX_HEADER_BYTES,
    };
    this.#http = createServer(
      limits,
      (request, reply) => this.#serve(request, reply, request.socket),
    )
      .on("connection", (socket) => {
        this.#sockets.add(socket);
        socket.on("close", () => this.#sockets.delete(socket)).on("error", () => socket.destroy());
      })
      .on("upgrade", (request, socket, head) => this.#upgrade(request, socket, head))
      .on("connect", (request, socket, head) => this.#connect(request, socket, head));
  }

  /** Gives the port, if it is not a unix socket's path. */
  listen(place: Address | string): Promise<number> {
    const where = typeof place === "string"
      ? { path: place }
      : { host: place.hostname, port: place.port };
    return new Promise((resolve, reject) => {
      this.#http.on("error", ({ message }) => {
        const hint =
          "See whether a daemon is running (gloves daemon status), or choose another address";
        reject(new GlovesError("E900", `the proxy cannot listen: ${message}`, hint));
      }).listen(where, () => resolve((this.#http.address() as AddressInfo).port));
    });
  }

  close(): void {
    this.#http.close();
    for (const socket of this.#sockets) socket.destroy();
    this.options.forwarder.close();
  }

  async #admit(credential: string | undefined, status: number): Promise<Client> {
    const client = await this.options.identify(credential);
    if (client) return client;
    const { rule, reason, hints } = UNKNOWN_CREDENTIAL;
    throw new ProxyError(status, rule, reason, ...hints);
  }

  async #record(error: unknown, client?: Client, origin?: Origin): Promise<void> {
    if (!(error instanceof ProxyError) || UNRECORDED.test(error.rule!) || !origin) return;
    const refusal = { rule: error.rule!, code: error.code, host: authorityOf(origin) };
    await client?.brokers[0].proxy.recordRefusal(refusal).catch(() => {});
  }

  #targetOf(request: Incoming, tunnel: Tunnel | undefined): Target {
    const { url = "" } = request;
    const absolute = absoluteTarget(url);
    if (!absolute && !url.startsWith("/")) {
      throw badRequest("the request has no path", "Send a path, or a whole URL");
    }
    if (!absolute && !tunnel) return routedTarget(url, this.options.routes());
    const target = absolute ?? { origin: tunnel!.origin, path: url };
    if (tunnel && !sameOrigin(target.origin, tunnel.origin)) throw misdirected(tunnel.origin);
    checkHost(request, target.origin);
    return target;
  }

  async #serve(
    request: Incoming,
    reply: Reply,
    connection: object,
    socket?: Duplex,
  ): Promise<void> {
    const tunnel = this.#tunnels.get(connection);
    const isRoute = !tunnel && request.url?.startsWith("/");
    let [client, origin]: [Client?, Origin?] = [undefined, tunnel?.origin];
    request.on("error", () => {});
    try {
      const credential = tunnel
        ? tunnel.credential
        : credentialIn(request) ?? routeParts(request.url!).credential;
      client = await this.#admit(credential, tunnel || isRoute ? 401 : 407);
      if (!tunnel) origin = absoluteTarget(request.url!)?.origin;
      const target = this.#targetOf(request, tunnel);
      origin = target.origin;
      await this.options.forwarder.forward({ ...target, client, request, reply, socket });
    } catch (error) {
      await this.#record(error, client, origin);
      refuse(reply, error);
      request.resume();
    }
  }

  /** Any other upgrade is served as a plain request: what followed it could not be scrubbed. */
  #upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    if (hasBody(request)) {
      return refuseSocket(
        socket,
        badRequest("a request with a body cannot ask for an upgrade", "Use HTTP/1.1, or https"),
      );
    }
    if (head.length > 0) socket.unshift(head);
    const reply = new ServerResponse(request);
    reply.shouldKeepAlive = false;
    reply.assignSocket(socket as Socket);
    socket.on("drain", () => reply.emit("drain"));
    reply.on("finish", () => socket.end());
    this.#serve(
      request,
      reply,
      socket,
      /^websocket$/i.test(request.headers.upgrade!) ? socket : undefined,
    );
  }

  async #connect(request: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    const { forwarder } = this.options;
    const credential = credentialIn(request);
    let [client, origin, far]: [Client?, Origin?, Duplex?] = [];
    try {
      client = await this.#admit(credential, 407);
      origin = originOf(request.url ?? "", true);
      await client.refresh();
      const route = await forwarder.routeTo(origin, client, false);
      if (client.boundTo(origin).length === 0) far = await forwarder.tunnelTo(route);
    } catch (error) {
      await this.#record(error, client, origin);
      return refuseSocket(socket, error);
    }
    if (head.length > 0) socket.unshift(head);
    socket.write("HTTP/1.1 200 Connection established\r\n\r\n");
    if (far) splice(socket, far);
    else await this.#intercept(socket, { credential, origin }).catch(() => socket.destroy());
  }

  async #intercept(raw: Duplex, { credential, origin }: Tunnel): Promise<void> {
    const socket = await this.#interceptor.open(raw, origin.host);
    if (socket.destroyed) return;
    const tunnel = { credential, origin: { ...origin, tls: socket !== raw } };
    this.#tunnels.set(socket, tunnel);
    if ((socket as TLSSocket).alpnProtocol !== "h2") {
      this.#http.emit("connection", socket);
      return void socket.resume();
    }
    const server = await (this.#http2 ??= this.#startHttp2());
    // The session is made within this call.
    server.once("session", (session) => this.#tunnels.set(session, tunnel)).emit(
      "connection",
      socket,
    );
  }

  async #startHttp2(): Promise<Http2Server> {
    return (await import("node:http2")).createServer(
      { settings: { maxConcurrentStreams: 128 } },
      (request, reply) => this.#serve(request, reply as unknown as Reply, request.stream.session!),
    );
  }
}
