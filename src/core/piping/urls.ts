import { PLACEHOLDER } from "./syntax.ts";

// URLs are compared as text. A parser would tidy away just what another parser might act on.

const WEB_URL = /^(https?):\/\/([^/?#]*)([^?#]*)/i;

export const isWebUrl = (text: string): boolean => WEB_URL.test(text);

/** Whether a client or a server might resolve the path to somewhere above where it starts. */
function mayClimb(path: string): boolean {
  let decoded = path.replaceAll(PLACEHOLDER, "_");
  // curl expands these, and can spell `..` with them.
  if (/[{}[\]\s]/.test(decoded)) return true;
  while (/%[0-9a-f]{2}/i.test(decoded)) {
    decoded = decoded.replace(
      /%([0-9a-f]{2})/gi,
      (_, hex) => String.fromCharCode(parseInt(hex, 16)),
    );
  }
  return decoded.split(/[/\\]/).some((segment) => /^\.\.(;|\s|$)/.test(segment));
}

/** Same scheme and authority, and a path that is the prefix's or goes on from it at a `/`. */
export function isUnderPrefix(url: string, prefix: string): boolean {
  const [, scheme, authority, path] = WEB_URL.exec(url) ?? [];
  const [, wantedScheme, wantedAuthority, base] = WEB_URL.exec(prefix)!;
  if (path === undefined || mayClimb(path)) return false;
  return `${scheme}://${authority}`.toLowerCase() ===
      `${wantedScheme}://${wantedAuthority}`.toLowerCase() &&
    ((path || "/") === base || (path || "/").startsWith(base.replace(/\/?$/, "/")));
}
