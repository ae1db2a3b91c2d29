import type { AccessToken, Renewal } from "../core/broker.ts";
import { type JsonObject, parseObject } from "../core/json.ts";
import { LIMITS } from "../core/limits.ts";
import { Secret } from "../core/secret.ts";
import { fieldsIn } from "../core/secrets/fields.ts";
import { sleep } from "../runtime/sleep.ts";
import type { Held } from "./client.ts";
import { Interest } from "./interest.ts";
import type { Header, Outgoing } from "./messages.ts";
import { ProxyError } from "./refusal.ts";
import { absoluteTarget, type Target } from "./target.ts";
import { type Upstream, wholeBody } from "./upstreams.ts";

/** Sends a request of gloves' own to a host that a secret's terms name. */
export type Post = (target: Target, outgoing: Outgoing, interest: Interest) => Promise<Upstream>;

const PATIENCE_MS = 15_000;
const ASSUMED_LIFE_SECONDS = 3600;
const PASSED_ON = ["refresh_token", "scope", "audience", "resource"];

function tokenRequest(path: string, fields: ReadonlyMap<string, string>, basic: boolean): Outgoing {
  const form = new URLSearchParams({
    grant_type: fields.has("refresh_token") ? "refresh_token" : "client_credentials",
  });
  for (const name of [...PASSED_ON, ...basic ? [] : ["client_id", "client_secret"]]) {
    if (fields.has(name)) form.set(name, fields.get(name)!);
  }
  const headers: Header[] = [
    ["Content-Type", "application/x-www-form-urlencoded"],
    ["Accept", "application/json"],
    ["User-Agent", "gloves"],
  ];
  const login = ["client_id", "client_secret"].map((name) =>
    encodeURIComponent(fields.get(name) ?? "")
  );
  if (basic) headers.push(["Authorization", `Basic ${btoa(login.join(":"))}`]);
  return { method: "POST", target: path, headers, body: Buffer.from(form.toString()) };
}

/** Servers differ on where they take the client's secret, so Basic is tried and then the body. */
async function fetchToken(
  { name }: Held,
  { url, value }: Renewal,
  post: Post,
): Promise<JsonObject> {
  const [target, fields] = [absoluteTarget(url)!, fieldsIn(value)];
  const interest = new Interest();
  const timer = setTimeout(() => interest.end(), PATIENCE_MS);
  const ask = async (basic: boolean): Promise<{ status: number; answer: JsonObject }> => {
    const upstream = await post(target, tokenRequest(target.path, fields, basic), interest);
    const body = await wholeBody(upstream, LIMITS["API body"]).catch(() => undefined).finally(
      upstream.release,
    );
    return { status: upstream.status, answer: parseObject(body ?? "") ?? {} };
  };
  try {
    let { status, answer } = await ask(fields.has("client_secret"));
    if (
      fields.has("client_secret") && /^40[013]$/.test(String(status)) &&
      answer.error !== "invalid_grant"
    ) {
      ({ status, answer } = await ask(false));
    }
    if (typeof answer.access_token === "string" && /^[!-~]{4,}$/.test(answer.access_token)) {
      return answer;
    }
    // The rest of the answer may quote what we sent.
    const word = /^(invalid|unauthorized|unsupported|access)_[a-z_]{1,20}$/.exec(
      String(answer.error),
    )?.[0];
    throw new ProxyError(
      502,
      "oauth",
      `${target.origin.host} gave no token for \`${name}\`: it answered ${status}${
        word ? ` ${word}` : ""
      }`,
      `Check its fields and --token-url: gloves secrets show ${name}`,
    );
  } finally {
    clearTimeout(timer);
  }
}

async function renew(held: Held, renewal: Renewal, post: Post): Promise<AccessToken> {
  const { name, broker: { proxy } } = held;
  const started = Date.now();
  const answer = await fetchToken(held, renewal, post).catch(async (error) => {
    await proxy.keepToken(name, renewal.source);
    throw error;
  });
  const lifeMs = (Number(answer.expires_in) || ASSUMED_LIFE_SECONDS) * 1000;
  const token = new Secret(answer.access_token as string);
  const issued = { token, renewAt: started + lifeMs - Math.min(60_000, lifeMs / 10) };
  const [old, next] = [fieldsIn(renewal.value).get("refresh_token"), answer.refresh_token];
  const rotated = old && typeof next === "string" && next && next !== old
    ? new Secret(next)
    : undefined;
  await proxy.keepToken(name, renewal.source, issued, rotated);
  return issued;
}

/** Access tokens, for requests that have passed the gate. Those that need one at once share it. */
export class Tokens {
  readonly #fetching = new Map<string, Promise<AccessToken>>();
  readonly #rejected = new Map<string, Secret>();

  constructor(private readonly post: Post) {}

  async for(held: Held): Promise<Secret> {
    const { text } = held;
    if (!this.#fetching.has(text)) {
      this.#fetching.set(text, this.#obtain(held).finally(() => this.#fetching.delete(text)));
    }
    return (await this.#fetching.get(text)!).token;
  }

  /** A renewal that was left unfinished could lose the only refresh token. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.#fetching.values());
  }

  /** The host answered 401 to this token, so the next request gets another. */
  reject({ text }: Held, token: Secret): void {
    this.#rejected.set(text, token);
  }

  async #obtain(held: Held): Promise<AccessToken> {
    for (;; await sleep(100)) {
      const claim = await held.broker.proxy.claimToken(held.name, this.#rejected.get(held.text));
      if (claim === "busy") continue;
      this.#rejected.delete(held.text);
      return "token" in claim ? claim : await renew(held, claim, this.post);
    }
  }
}
