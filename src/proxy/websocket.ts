import type { Duplex } from "node:stream";
import { isBoundTo, type Origin } from "../core/proxy/destination.ts";
import { allowsPlace } from "../core/proxy/terms.ts";
import { scrubbedHeaders } from "./answers.ts";
import type { Client } from "./client.ts";
import { frameOf, messagesIn, TEXT } from "./frames.ts";
import { endToEnd, type Header, type Outgoing, without } from "./messages.ts";
import { byteText } from "./scrubber.ts";
import { heldIn, jsonEscaped, type Site } from "./sites.ts";
import { type Rewrite, splice } from "./splice.ts";
import type { Upstream } from "./upstreams.ts";

const UPGRADE: readonly Header[] = [["Connection", "Upgrade"], ["Upgrade", "websocket"]];

/** With `inspected`, no extension is offered, since a compressed message could not be scrubbed. */
export function askForWebSocket(outgoing: Outgoing, inspected: boolean): void {
  const { headers } = outgoing;
  outgoing.headers = [
    ...inspected ? without(headers, "sec-websocket-extensions") : headers,
    ...UPGRADE,
  ];
}

export interface Inspection {
  readonly client: Client;
  readonly origin: Origin;
  fill(sites: readonly Site[]): Promise<void>;
}

const scrubbing = ({ client }: Inspection): Rewrite =>
  async function* (source) {
    for await (const { opcode, payload } of messagesIn(source)) {
      yield frameOf({ opcode, payload: client.scrubber.redactor.redact(payload) }, false);
    }
  };

const injecting = ({ client, origin, fill }: Inspection): Rewrite =>
  async function* (source) {
    for await (const message of messagesIn(source)) {
      let text = message.opcode === TEXT ? byteText(message.payload) : "";
      const escape = /^\s*[[{]/.test(text) ? jsonEscaped : String;
      const sites = heldIn(text, client).filter((held) =>
        isBoundTo(held, origin) && allowsPlace(held, "websocket")
      )
        .map((held): Site => ({
          held,
          place: "websocket",
          fill: (value) => void (text = text.replace(held.text, () => escape(value))),
        }));
      if (sites.length > 0) await fill(sites);
      yield frameOf(
        sites.length > 0 ? { opcode: TEXT, payload: Buffer.from(text, "latin1") } : message,
        true,
      );
    }
  };

/** Completes the client's handshake, and carries messages both ways from then on. */
export function joinWebSocket(
  near: Duplex,
  upstream: Upstream,
  inspection?: Inspection,
): void {
  const sent = endToEnd(upstream.headers);
  const headers = [
    ...inspection ? scrubbedHeaders(sent, inspection.client.scrubber) : sent,
    ...UPGRADE,
  ];
  const lines = ["HTTP/1.1 101 Switching Protocols", ...headers.map((header) => header.join(": "))];
  near.write(`${lines.join("\r\n")}\r\n\r\n`, "latin1");
  const injects = inspection?.client.boundTo(inspection.origin).some((held) =>
    allowsPlace(held, "websocket")
  );
  splice(
    near,
    upstream.takeOver(),
    injects ? injecting(inspection!) : undefined,
    inspection && scrubbing(inspection),
  );
}
