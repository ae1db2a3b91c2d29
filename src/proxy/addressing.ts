import { authorityOf, type Origin } from "../core/proxy/destination.ts";
import type { Incoming } from "./messages.ts";
import { badRequest, ProxyError } from "./refusal.ts";
import {
  absoluteTarget,
  originOf,
  routedTarget,
  type Routes,
  sameOrigin,
  type Target,
} from "./target.ts";

// Whom a request says that it is from, and where it is for.

export function credentialIn({ headers }: Incoming): string | undefined {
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

/** `tunnel` is what the CONNECT named, if there was one. */
export function targetOf(
  request: Incoming,
  url: string,
  tunnel: Origin | undefined,
  routes: Routes,
): Target {
  const absolute = absoluteTarget(url);
  if (!absolute && !url.startsWith("/")) {
    throw badRequest("the request has no path", "Send a path, or a whole URL");
  }
  if (!absolute && !tunnel) return routedTarget(url, routes);
  const target = absolute ?? { origin: tunnel!, path: url };
  if (tunnel && !sameOrigin(target.origin, tunnel)) throw misdirected(tunnel);
  checkHost(request, target.origin);
  return target;
}
