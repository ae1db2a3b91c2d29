import type { Origin } from "../core/proxy/destination.ts";
import { badRequest } from "./refusal.ts";

export interface Target {
  readonly origin: Origin;
  /** The path and query, as they were sent. */
  readonly path: string;
}

/** Reads `HOST[:PORT]`. Each address has one spelling afterwards, however it was written. */
export function originOf(authority: string, tls: boolean): Origin {
  const url = /^[\w.:[\]-]{1,262}$/.test(authority) &&
    URL.parse(`${tls ? "https" : "http"}://${authority}`);
  const port = url && Number(url.port || (tls ? 443 : 80));
  if (url && port) return { tls, host: url.hostname.replace(/\.$/, ""), port };
  throw badRequest("the request names no host that can be read", "Write it as HOST or HOST:PORT");
}

/** Undefined for what is not a whole http or https URL. */
export function absoluteTarget(url: string): Target | undefined {
  const [, scheme, authority, rest] = /^(https?):\/\/([^/?#]*)(.*)$/is.exec(url) ?? [];
  if (!scheme) return undefined;
  const origin = originOf(authority, scheme.length === "https".length);
  return { origin, path: rest.startsWith("/") ? rest : `/${rest}` };
}

export const sameOrigin = (a: Origin, b: Origin): boolean =>
  a.host === b.host && a.port === b.port && a.tls === b.tls;

/** As sockets and certificates take it. */
export const bareHost = (host: string): string => host.replace(/^\[|\]$/g, "");

export type Routes = Readonly<Record<string, string>>;

export const DEFAULT_ROUTES: Routes = {
  openai: "https://api.openai.com",
  anthropic: "https://api.anthropic.com",
  ollama: "http://127.0.0.1:11434",
};

/** Splits `/~CREDENTIAL/ROUTE/rest`, whose first part is optional. */
export function routeParts(url: string): { credential?: string; route: string; rest: string } {
  const [, credential, route = "", rest = ""] =
    /^(?:\/(?:~|%7e)([^/?]*))?\/([^/?]*)(.*)$/is.exec(url) ?? [];
  return { credential, route, rest };
}

export function routedTarget(url: string, routes: Routes): Target {
  const { route, rest } = routeParts(url);
  if (Object.hasOwn(routes, route)) return absoluteTarget(routes[route].replace(/\/$/, "") + rest)!;
  const hint = `The routes are /${Object.keys(routes).join(", /")}; [proxy.routes] adds more`;
  throw badRequest("the path starts with no route's name", hint);
}
