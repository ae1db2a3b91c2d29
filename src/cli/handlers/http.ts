import { exactText, toBytes } from "../../core/bytes.ts";
import { type ErrorCode, GlovesError, type WantedApproval } from "../../core/errors.ts";
import { parseObject } from "../../core/json.ts";
import { LIMITS, overLimit } from "../../core/limits.ts";
import { parseReference } from "../../core/reference.ts";
import { Interest } from "../../proxy/interest.ts";
import { endToEnd, type Header, headerValue } from "../../proxy/messages.ts";
import { REFUSAL_HEADER } from "../../proxy/refusal.ts";
import { byteText } from "../../proxy/scrubber.ts";
import { absoluteTarget } from "../../proxy/target.ts";
import { type Upstream, Upstreams, wholeBody } from "../../proxy/upstreams.ts";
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

interface Way extends AsyncDisposable {
  readonly port: number;
  readonly credential: string;
}

interface RefusalBody {
  readonly code?: ErrorCode;
  readonly reason?: string;
  readonly hints?: readonly string[];
  readonly approval?: WantedApproval;
}

function cutShort(): never {
  throw new GlovesError("E900", "the answer was cut short", "Try again");
}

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
  if (port) {
    return {
      port: Number(port),
      credential,
      [Symbol.asyncDispose]: () => Promise.resolve(),
    };
  }
  throw new GlovesError(
    "E100",
    `${BASE_VARIABLE} is not as the sandbox set it`,
    "Pass it on to gloves unchanged",
  );
}

function send(
  { method, url, headers, body }: HttpRequest,
  { port, credential }: Way,
  flags: HttpFlags,
): Promise<Upstream> {
  const { origin, path: target } = absoluteTarget(url.origin + url.pathname + url.search)!;
  const outer = { tls: false, host: "127.0.0.1", port, authorization: `Bearer ${credential}` };
  const asking: Header[] = [["Gloves-Wait", String((waitMs(flags) ?? 0) / 1000)]];
  if (flags.reason) asking.push(["Gloves-Reason", byteText(flags.reason.replace(/\p{Cc}/gu, " "))]);
  const outgoing = {
    method,
    target,
    headers: [...endToEnd(headers), ...asking],
    body: body && Buffer.from(body),
  };
  return new Upstreams([]).send(
    { origin, addresses: [], outer, relayed: true },
    outgoing,
    new Interest(),
  ).catch(cutShort);
}

async function refusalIn(answer: Upstream, rule: string): Promise<GlovesError> {
  const { error = {} } = parseObject(await wholeBody(answer, LIMITS["API body"]) ?? "") ?? {};
  // The answer to a HEAD has no body.
  const {
    code = "E200",
    reason = `the proxy refused, by its rule \`${rule}\``,
    hints = ["Send it as a GET to see why"],
    approval,
  } = error as RefusalBody;
  const refusal = Object.assign(new GlovesError(code, reason, ...hints), { approval });
  return approval?.request_id ? refusal.withExitStatus(APPROVAL_PENDING) : refusal;
}

async function asResult(answer: Upstream): Promise<object> {
  const bytes = await wholeBody(answer, LIMITS["held body"]).catch(cutShort);
  if (!bytes) throw overLimit("held body", "with --json, the answer");
  const text = exactText(bytes);
  const names = endToEnd(answer.headers).map(([name]) => name.toLowerCase());
  return {
    status: answer.status,
    headers: Object.fromEntries(names.map((name) => [name, headerValue(answer.headers, name)])),
    body: text ?? bytes.toString("base64"),
    encoding: text === undefined ? "base64" : "utf-8",
  };
}

async function show(answer: Upstream, withHead: boolean): Promise<void> {
  const lines = endToEnd(answer.headers).map((header) => printable(header.join(": ")));
  if (withHead) print([`HTTP ${answer.status}`, ...lines, ""].join("\n"));
  const decoder = Deno.stdout.isTerminal() ? new TextDecoder() : undefined;
  for (let piece; (piece = await answer.piece().catch(cutShort));) {
    print(
      decoder
        ? toBytes(decoder.decode(piece, { stream: true }).replace(/[^\t\r\n]+/g, printable))
        : piece,
    );
  }
}

export async function http({ args, flags }: Input<HttpFlags>, context: Context): Promise<Outcome> {
  const { broker, settings, json } = context;
  const reference = parseReference(args[0]);
  const requestWith = parseRequest(args[1], args[2], flags, settings.cwd);
  const [held] = await broker.placeholders.issue([reference]);
  const request = requestWith(held);
  await using way = await wayOut(flags, context);
  const answer = await send(request, way, flags);
  const rule = headerValue(answer.headers, REFUSAL_HEADER);
  if (rule) throw await refusalIn(answer, rule);
  const outcome = { exitStatus: answer.status < 400 ? 0 : 1, target: reference.name };
  if (json) return { ...outcome, result: await asResult(answer) };
  await show(answer, flags.include ?? false);
  if (answer.status >= 300 && !flags.include) {
    note(`${request.url.host} answered ${answer.status}; -i shows the headers`);
  }
  return outcome;
}
