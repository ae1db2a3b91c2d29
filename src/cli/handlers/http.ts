import { Agent, type IncomingMessage, request as send } from "node:http";
import { exactText, toBytes } from "../../core/bytes.ts";
import { type ErrorCode, GlovesError, type WantedApproval } from "../../core/errors.ts";
import { parseObject } from "../../core/json.ts";
import { LIMITS, overLimit } from "../../core/limits.ts";
import { parseReference } from "../../core/reference.ts";
import { endToEnd, headerValue, pairsOf, readWhole, without } from "../../proxy/messages.ts";
import { REFUSAL_HEADER } from "../../proxy/refusal.ts";
import { byteText } from "../../proxy/scrubber.ts";
import { MAX_HEADER_BYTES } from "../../proxy/response_reader.ts";
import { BASE_VARIABLE } from "../../proxy/variables.ts";
import { variable } from "../../runtime/environment.ts";
import { waitMs } from "../approvals/asking.ts";
import { APPROVAL_PENDING, type AskingFlags } from "../approvals/flags.ts";
import type { Context, Input, Outcome } from "../command.ts";
import { note, print, printable } from "../output.ts";
import type { UpstreamFlags } from "../proxying/flags.ts";
import { type HttpRequest, parseRequest, type RequestFlags } from "../proxying/http_request.ts";
import { startPrivateProxy } from "../proxying/serving.ts";
import { upstreamCertificates } from "../proxying/trust.ts";

interface HttpFlags extends RequestFlags, AskingFlags, UpstreamFlags {
  readonly include?: boolean;
}

interface Way extends Partial<Disposable> {
  readonly port: number;
  readonly credential: string;
}

const cutShort = (): GlovesError =>
  new GlovesError("E900", "the answer was cut short", "Try again");

/** A sandbox has its proxy already. Elsewhere one is started for this one call. */
async function wayOut(flags: HttpFlags, context: Context): Promise<Way> {
  const { settings: { socket, cwd }, json } = context;
  if (!socket) {
    const caCerts = upstreamCertificates(flags, cwd);
    return await startPrivateProxy({
      roots: [context],
      flags,
      caCerts,
      quiet: json || flags.wait === undefined,
    });
  }
  const [, port, credential] = /:(\d+)\/~(.+)$/.exec(variable(BASE_VARIABLE) ?? "") ?? [];
  if (port) return { port: Number(port), credential };
  throw new GlovesError(
    "E100",
    `${BASE_VARIABLE} is not as the sandbox set it`,
    "Pass it on to gloves unchanged",
  );
}

function exchange(
  { method, url, headers, body }: HttpRequest,
  { port, credential }: Way,
  flags: HttpFlags,
): Promise<IncomingMessage> {
  const all = [
    ...without(headers, "content-length", "transfer-encoding"),
    ...headerValue(headers, "host") ? [] : [["Host", url.host]],
    ["Content-Length", String(body?.length ?? 0)],
    ["Proxy-Authorization", `Bearer ${credential}`],
    ["Gloves-Wait", String((waitMs(flags) ?? 0) / 1000)],
    ...flags.reason ? [["Gloves-Reason", byteText(flags.reason.replace(/\p{Cc}/gu, " "))]] : [],
  ].filter(([name]) => name !== "Content-Length" || body || !/^(GET|HEAD)$/.test(method));
  const path = url.origin + url.pathname + url.search;
  const options = {
    host: "127.0.0.1",
    port,
    method,
    path,
    headers: all.flat(),
    agent: new Agent(),
    maxHeaderSize: MAX_HEADER_BYTES,
  };
  return new Promise((resolve, reject) =>
    send(options, resolve).on("error", () => reject(cutShort())).end(body)
  );
}

async function refusalIn(response: IncomingMessage): Promise<GlovesError> {
  const { error = {} } = parseObject(await readWhole(response, LIMITS["API body"]) ?? "") ?? {};
  const {
    code = "E200",
    reason = `the proxy refused, by its rule \`${response.headers[REFUSAL_HEADER]}\``,
    hints = ["Send it as a GET to see why"],
    approval,
  } = error as { code?: ErrorCode; reason?: string; hints?: string[]; approval?: WantedApproval };
  const refusal = Object.assign(new GlovesError(code, reason, ...hints), { approval });
  return approval?.request_id ? refusal.withExitStatus(APPROVAL_PENDING) : refusal;
}

async function asResult(response: IncomingMessage): Promise<object> {
  const bytes = await readWhole(response, LIMITS["held body"]).catch(() =>
    Promise.reject(cutShort())
  );
  if (!bytes) throw overLimit("held body", "with --json, the answer");
  const text = exactText(bytes);
  const headers = Object.fromEntries(
    endToEnd(pairsOf(response.rawHeaders)).map((
      [name],
    ) => [name.toLowerCase(), response.headers[name.toLowerCase()]]),
  );
  return {
    status: response.statusCode,
    headers,
    body: text ?? bytes.toString("base64"),
    encoding: text === undefined ? "base64" : "utf-8",
  };
}

async function show(response: IncomingMessage, withHead: boolean): Promise<void> {
  const head = [
    `HTTP ${response.statusCode}`,
    ...endToEnd(pairsOf(response.rawHeaders)).map((it) => printable(it.join(": "))),
    "",
  ];
  if (withHead) print(head.join("\n"));
  const decoder = Deno.stdout.isTerminal() ? new TextDecoder() : undefined;
  const chunks = response[Symbol.asyncIterator]();
  for (let next; !(next = await chunks.next().catch(() => Promise.reject(cutShort()))).done;) {
    print(
      decoder
        ? toBytes(decoder.decode(next.value, { stream: true }).replace(/[^\t\r\n]+/g, printable))
        : next.value,
    );
  }
}

export async function http({ args, flags }: Input<HttpFlags>, context: Context): Promise<Outcome> {
  const { broker, settings, json } = context;
  const reference = parseReference(args[0]);
  const requestWith = parseRequest(args[1], args[2], flags, settings.cwd);
  const [held] = await broker.placeholders.issue([reference]);
  const request = requestWith(held);
  const way = await wayOut(flags, context);
  try {
    const response = await exchange(request, way, flags);
    if (response.headers[REFUSAL_HEADER]) throw await refusalIn(response);
    const status = response.statusCode!;
    const outcome = { exitStatus: status < 400 ? 0 : 1, target: reference.name };
    if (json) return { ...outcome, result: await asResult(response) };
    await show(response, flags.include ?? false);
    if (status >= 300 && !flags.include) {
      note(`${request.url.host} answered ${status}; -i shows the headers`);
    }
    return outcome;
  } finally {
    way[Symbol.dispose]?.();
  }
}
