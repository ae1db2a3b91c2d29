import { isLoopbackName, parseHost } from "../../core/hosts.ts";
import { providerNamed } from "../../core/proxy/providers.ts";
import { PERIODS, type TermChanges } from "../../core/proxy/terms.ts";
import { UsageError } from "../usage_error.ts";

export interface BindingFlags {
  readonly host: readonly string[];
  readonly provider?: string;
  readonly in: readonly string[];
  readonly method: readonly string[];
  readonly path: readonly string[];
  readonly rate?: string;
  readonly "token-url"?: string;
}

function parsePlace(text: string): string {
  if (/^header:(host|content-length|transfer-encoding|connection|proxy-.*)$/i.test(text)) {
    throw new UsageError(
      "--in names a header that the proxy writes itself",
      "Name the one that the service reads",
    );
  }
  if (/^header:[\w-]{1,64}$/i.test(text)) return text.toLowerCase();
  if (/^(path|websocket|(query|body):[\w.[\]-]{1,64})$/.test(text)) return text;
  throw new UsageError(
    "--in must be header:NAME, query:KEY, path, body:FIELD or websocket",
    "Try --in header:x-api-key",
  );
}

function parseMethod(text: string): string {
  if (/^[a-z-]{1,20}$/i.test(text)) return text.toUpperCase();
  throw new UsageError(
    "--method is not an HTTP method",
    "Try --method GET --method POST, or `any`",
  );
}

function parsePath(text: string): string {
  if (/^\/[!-~]{0,511}$/.test(text) && !/[?#\\]|\*[^/]|\/\.\.?(\/|$)/.test(text)) return text;
  throw new UsageError(
    "--path must start with /, have no query, and have * only at the end of a segment",
    "Try --path /v1/chat, which covers all that is below it too, or `any`",
  );
}

function parseRate(text: string): string {
  const [, count, unit] = /^([1-9]\d{0,8})\/([a-z]+?)s?$/.exec(text.toLowerCase()) ?? [];
  const period = unit && PERIODS.find((it) => it.startsWith(unit));
  if (period) return `${count}/${period}`;
  throw new UsageError(
    `--rate must be a count per ${PERIODS.join(", ")}`,
    "Try --rate 200/hour, or `none`",
  );
}

function parseTokenUrl(text: string): string {
  const url = URL.parse(text);
  const isSafe = url?.protocol === "https:" ||
    (url?.protocol === "http:" && isLoopbackName(url.hostname));
  if (url && isSafe && !url.username && !url.password && !url.hash) return url.href;
  throw new UsageError(
    "--token-url must be an https URL with no login in it",
    "Try --token-url https://login.example.com/oauth/token",
  );
}

/** Undefined if nothing is given, and null for the word that removes the term. */
function listed(
  words: readonly string[],
  removal: string,
  parse: (text: string) => string,
): string[] | null | undefined {
  if (words.length === 1 && words[0].toLowerCase() === removal) return null;
  return words.length > 0 ? [...new Set(words.map(parse))] : undefined;
}

/** The hosts to add, and the other terms to set. A provider's stand where no flag says otherwise. */
export function bindingOf(flags: BindingFlags): { hosts: string[]; proxy: TermChanges } {
  const provider = flags.provider === undefined ? undefined : providerNamed(flags.provider);
  const given = listed(flags.in, "none", parsePlace);
  const places = [...new Set([...provider?.places ?? [], ...given ?? []])];
  const typedUrl = flags["token-url"];
  const token_url = typedUrl === "none"
    ? null
    : typedUrl === undefined
    ? provider && (provider.token_url ?? null)
    : parseTokenUrl(typedUrl);
  return {
    hosts: [...provider?.hosts ?? [], ...flags.host.map((it) => parseHost(it))],
    proxy: {
      provider: flags.provider,
      places: given === null ? null : places.length > 0 ? places : provider && null,
      methods: listed(flags.method.flatMap((it) => it.split(",")), "any", parseMethod),
      paths: listed(flags.path, "any", parsePath),
      rate: flags.rate === undefined
        ? undefined
        : flags.rate === "none"
        ? null
        : parseRate(flags.rate),
      scheme: token_url ? "oauth" : provider?.scheme ?? token_url as null | undefined,
      token_url,
    },
  };
}
