import type { Destination, Origin } from "../core/proxy/destination.ts";
import type { Secret } from "../core/secret.ts";
import { fieldsIn } from "../core/secrets/fields.ts";
import { MIN_REDACTABLE_BYTES } from "../redact/mod.ts";
import type { Client, Held } from "./client.ts";
import { type Asking, releaseOrHold } from "./holding.ts";
import type { Interest } from "./interest.ts";
import type { Outgoing } from "./messages.ts";
import type { Tokens } from "./oauth.ts";
import { ProxyError } from "./refusal.ts";
import { byteText } from "./scrubber.ts";
import type { Site } from "./sites.ts";

const METHOD_OVERRIDE = /^x-(http-)?method(-override)?$/i;

export function destinationOf({ method, target, headers }: Outgoing, origin: Origin): Destination {
  // Many servers would act on the other method, so no limit and no lease takes this for a plain one.
  const others = headers.filter(([name]) => METHOD_OVERRIDE.test(name)).map(([, value]) =>
    value.slice(0, 16)
  );
  return { ...origin, method: [method, ...others].join(" as "), path: target.split("?", 1)[0] };
}

/** Puts values in one request, or in the messages of one WebSocket. */
export class Injection {
  readonly #tokensSent = new Map<Held, Secret>();

  constructor(
    private readonly client: Client,
    private readonly destination: Destination,
    private readonly asking: Asking,
    private readonly tokens: Tokens,
    private readonly interest: Interest,
  ) {}

  /** Fills every site, or throws. Each value is known to the scrubber before it can come back. */
  async fill(sites: readonly Site[], outgoing: Outgoing): Promise<void> {
    const { client } = this;
    let signingKey: Secret | undefined;
    for (const [site, released] of await this.#release(sites)) {
      const { held } = site;
      if (held.scheme) client.hideFields(held, released);
      if (held.scheme === "aws") {
        signingKey = released;
        continue;
      }
      const secret = held.scheme ? await this.tokens.for(held) : released;
      if (held.scheme) this.#tokensSent.set(held, secret);
      const value = byteText(secret.reveal());
      released.wipe();
      if (value.length < MIN_REDACTABLE_BYTES) {
        const reason =
          `\`${held.name}\` is under ${MIN_REDACTABLE_BYTES} bytes, too short to be hidden in an answer`;
        throw new ProxyError(403, "value", reason, "Check that the whole value was stored");
      }
      client.scrubber.hide(value, held.text);
      client.scrubber.hide(site.fill(value) ?? value, held.text);
    }
    // Last, since it signs what the others have put in.
    if (signingKey) {
      await (await import("./aws.ts")).resign(outgoing, this.destination, fieldsIn(signingKey));
    }
  }

  /** Call when the host has answered 401. */
  unauthorized(): void {
    for (const [held, token] of this.#tokensSent) this.tokens.reject(held, token);
  }

  async #release(sites: readonly Site[]): Promise<[Site, Secret][]> {
    const { client: { credential }, destination, asking, interest } = this;
    const released: [Site, Secret][] = [];
    for (const [broker, own] of Map.groupBy(sites, ({ held }) => held.broker)) {
      const references = own.map(({ held: { name, field, scheme } }) => ({
        name,
        field: scheme ? undefined : field,
      }));
      const places = own.map(({ held: { text, scheme }, place }) => ({ text, scheme, place }));
      const proxied = { destination, credential, sites: places };
      const values = await releaseOrHold(
        broker,
        { references, use: "proxy", proxied },
        asking,
        interest,
      );
      own.forEach((site, index) => released.push([site, values[index]]));
    }
    return released;
  }
}
