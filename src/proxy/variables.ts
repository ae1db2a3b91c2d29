/** Every variable that some client reads its authorities from. */
export const CA_VARIABLES = [
  "SSL_CERT_FILE",
  "CURL_CA_BUNDLE",
  "REQUESTS_CA_BUNDLE",
  "NODE_EXTRA_CA_CERTS",
  "DENO_CERT",
  "GIT_SSL_CAINFO",
  "AWS_CA_BUNDLE",
  "PIP_CERT",
  "npm_config_cafile",
  "CARGO_HTTP_CAINFO",
  "CODEX_CA_CERTIFICATE",
] as const;

const inBothCases = (...names: string[]): string[] =>
  names.flatMap((name) => [name, name.toLowerCase()]);

const PROXY_URLS = inBothCases("HTTPS_PROXY", "HTTP_PROXY");
const EXEMPTIONS = inBothCases("NO_PROXY");
/** What the proxy reads to find an outer one. */
export const OUTER_PROXY_VARIABLES = [...PROXY_URLS, ...EXEMPTIONS];
/** The base of the routes, with the credential in it. */
export const BASE_VARIABLE = "GLOVES_PROXY_URL";

export interface Access {
  /** `HOST:PORT`. */
  readonly address: string;
  readonly credential: string;
  /** A file of the usual authorities and ours, which is right whether a client adds or replaces. */
  readonly bundle: string;
  readonly direct?: readonly string[];
}

/** What makes unmodified clients use the proxy, and trust it. */
export function clientVariables(
  { address, credential, bundle, direct = [] }: Access,
): Record<string, string> {
  return Object.fromEntries([
    ...PROXY_URLS.map((name) => [name, `http://gloves:${credential}@${address}`]),
    ...EXEMPTIONS.map((name) => [name, [...direct, address].join()]),
    ["NODE_USE_ENV_PROXY", "1"],
    ...CA_VARIABLES.map((name) => [name, bundle]),
    [BASE_VARIABLE, `http://${address}/~${credential}`],
  ]);
}
