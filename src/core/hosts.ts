import { GlovesError } from "./errors.ts";

const HOST = /^(\*\.)?([a-z0-9_-]+(?:\.[a-z0-9_-]+)*|\[[\da-f:.]+\])(:[1-9]\d{0,4})?$/;

export interface HostAndPort {
  readonly host: string;
  readonly port: number;
}

/** `HOST` or `HOST:PORT`, as a URL spells it. `*.` stands for any name below a domain. */
export function hostPattern(text: string): string | undefined {
  const [whole, wildcard = "", host, port = ""] = HOST.exec(text.toLowerCase()) ?? [];
  const spelled = whole && whole.length <= 260 && URL.parse(`http://${host}${port}`)?.hostname;
  const tooWide = wildcard && !/\.\D[^.]*$/.test(host);
  return spelled && !tooWide ? wildcard + spelled + port : undefined;
}

export function parseHost(text: string, flag = "--host"): string {
  const pattern = hostPattern(text);
  if (pattern) return pattern;
  const hint = "Give a name with no scheme or path, like api.example.com, *.example.com or db:5432";
  throw new GlovesError("E100", `${flag} is not a host`, hint);
}

/** Whether the pattern is that very host and port. With no port, it has the web's two. */
export const namesHost = (pattern: string, { host, port }: HostAndPort): boolean =>
  pattern === `${host}:${port}` || (pattern === host && (port === 443 || port === 80));

export function matchesHost(pattern: string, { host, port }: HostAndPort): boolean {
  if (!pattern.startsWith("*.")) return namesHost(pattern, { host, port });
  const [domain] = pattern.slice(1).split(":");
  return host.endsWith(domain) && namesHost(pattern.slice(1), { host: domain, port });
}

export const isLoopbackName = (host: string): boolean =>
  /^((.+\.)?localhost|127(\.\d+){3}|\[::1\])$/.test(host);
