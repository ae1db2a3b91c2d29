import ipaddr from "ipaddr.js";
import { GlovesError } from "../core/errors.ts";
import { isLoopbackName } from "../core/hosts.ts";
import type { Origin } from "../core/proxy/destination.ts";
import { bareHost, originOf } from "./target.ts";

/** A proxy that gloves itself must go through. */
export interface OuterProxy extends Origin {
  readonly authorization?: string;
}

export type OuterProxies = (origin: Origin) => OuterProxy | undefined;

type Variables = (name: string) => string | undefined;

function named(variable: Variables, name: string): OuterProxy | undefined {
  const text = (variable(name.toLowerCase()) || variable(name))?.trim();
  if (!text) return undefined;
  const url = URL.parse(text.includes("://") ? text : `http://${text}`);
  if (!url || url.protocol !== "http:") {
    const hint = `Write it like http://proxy.example.com:3128, or unset it`;
    throw new GlovesError(
      "E100",
      `${name} is not the URL of a plain HTTP proxy, the one kind that gloves can go through`,
      hint,
    );
  }
  // A URL holds its user and password as ASCII, with each other byte escaped.
  const login = `${url.username}:${url.password}`
    .replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
  const authorization = login === ":" ? undefined : `Basic ${btoa(login)}`;
  return { ...originOf(url.host, false), authorization };
}

function exempts(entry: string, { host, port }: Origin): boolean {
  const address = bareHost(host);
  if (entry === "*" || entry === address) return true;
  if (ipaddr.isValidCIDR(entry) && ipaddr.isValid(address)) {
    const [parsed, range] = [ipaddr.parse(address), ipaddr.parseCIDR(entry)];
    return parsed.kind() === range[0].kind() && parsed.match(range);
  }
  const domain = entry.replace(/^\*?\./, "");
  return [host, `${host}:${port}`].some((it) => it === domain || it.endsWith(`.${domain}`));
}

/** Reads HTTPS_PROXY, HTTP_PROXY and NO_PROXY, in either case. `isOwn` keeps us out of a loop. */
export function outerProxies(variable: Variables, isOwn: (proxy: Origin) => boolean): OuterProxies {
  const [secure, plain] = [named(variable, "HTTPS_PROXY"), named(variable, "HTTP_PROXY")];
  const exempt = (variable("no_proxy") || variable("NO_PROXY"))?.toLowerCase().match(/[^\s,]+/g) ??
    [];
  return (origin) => {
    // Plain HTTP to this machine may hold a key.
    const proxy = origin.tls ? secure : isLoopbackName(origin.host) ? undefined : plain;
    return proxy && !isOwn(proxy) && !exempt.some((entry) => exempts(entry, origin))
      ? proxy
      : undefined;
  };
}
