import { type ByteString, trimmed } from "./byte_string.ts";

/** Real line ends, and the `\n` of a key that was squeezed into one line. */
const LINE_END = /[\r\n]|\\r\\n|\\n/;
/** Six letters or digits, counting the first byte of a UTF-8 sequence as a letter. */
const SUBSTANCE = /^(?:[^A-Za-z0-9\xc0-\xff]*[A-Za-z0-9\xc0-\xff]){6}/;
/** Lines that many files share, and that say nothing about this one. */
const STRUCTURE: readonly RegExp[] = [
  /^-{4,5} ?(?:BEGIN|END) [A-Z0-9 ]+-{4,5}$/,
  /^\[[\w .-]+\]$/,
  /^(?:- )?["']?[\w.-]+["']? *(?::|: *[|>][+-]?|[:=] *(?:[[{]|\[\]|\{\}|true|false|null),?)$/,
];

/** The lines of a multi-line value that are worth hiding when they appear alone. */
export function substantialLines(value: ByteString): ByteString[] {
  const lines = trimmed(value).split(LINE_END);
  if (lines.length === 1) return [];
  return lines.map(trimmed).filter((line) =>
    SUBSTANCE.test(line) && !STRUCTURE.some((shape) => shape.test(line))
  );
}

const PASSWORD_PARAMETER =
  /(?:password|passwd|\bpwd)=(?:'([^'\n]*)'|"([^"\n]*)"|([^&; \t\r\n]+))/gi;
const JSON_CREDENTIAL = /(?:secret|password|token|key)"\s*:\s*"([^"\\\n]{8,})"/gi;
/** From this length a URL's user with no password is taken for a token, as in `https://TOKEN@…`. */
const MIN_TOKEN_BYTES = 20;

/** The passwords in connection URLs, strings and JSON, both as written and percent-decoded. */
export function embeddedPasswords(value: ByteString): ByteString[] {
  const inUrls = value.split("://").slice(1).map(urlPassword);
  const inParameters = Array.from(
    value.matchAll(PASSWORD_PARAMETER),
    ([, single, double, bare]) => single ?? double ?? bare,
  );
  const inJson = Array.from(value.matchAll(JSON_CREDENTIAL), ([, text]) => text);
  return [...inUrls, ...inParameters, ...inJson].flatMap((password) =>
    password ? [password, percentDecoded(password)] : []
  );
}

function urlPassword(afterScheme: ByteString): ByteString | undefined {
  const [url] = afterScheme.split(/[ \t\r\n]/, 1);
  const [authority] = url.split(/[/?#]/, 1);
  const colon = authority.indexOf(":");
  const at = authority.lastIndexOf("@");
  if (at !== -1) {
    if (colon !== -1 && colon < at) return authority.slice(colon + 1, at);
    return at >= MIN_TOKEN_BYTES ? authority.slice(0, at) : undefined;
  }
  // People leave `/`, `?` and `#` unescaped in passwords, which puts the `@` past the authority.
  if (colon === -1 || /:\d+$/.test(authority) || !url.includes("@")) return undefined;
  const [rest] = url.slice(url.indexOf("@")).split(/[/?#]/, 1);
  return url.slice(colon + 1, url.indexOf("@") + rest.lastIndexOf("@"));
}

const percentDecoded = (value: ByteString): ByteString =>
  value.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
