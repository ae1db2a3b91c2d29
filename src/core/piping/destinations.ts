import { PLACEHOLDER } from "./syntax.ts";
import { isWebUrl } from "./urls.ts";

/** Text in an argument that could decide where a program connects. */
export interface Destination {
  /** The argument's place, counting from 1. */
  readonly index: number;
  readonly text: string;
}

const words = (text: string): ReadonlySet<string> => new Set(text.trim().split(/\s+/));

/** curl's options whose value is never a place to connect to. */
const CURL_DATA = words(`
  -A -b -c -C -d -D -e -E -F -H -m -o -r -T -u -w -X -y -Y -z
  --aws-sigv4 --cacert --capath --cert --cert-type --ciphers --connect-timeout --continue-at
  --cookie --cookie-jar --data --data-ascii --data-binary --data-raw --data-urlencode --dump-header
  --form --form-string --header --json --keepalive-time --key --key-type --limit-rate --max-filesize
  --max-redirs --max-time --noproxy --oauth2-bearer --output --output-dir --pass --pinnedpubkey
  --proto --proto-redir --range --referer --request --retry --retry-delay --retry-max-time
  --speed-limit --speed-time --time-cond --tls-max --upload-file --url-query --user --user-agent
  --write-out`);

/** curl's options that are known to take no value. */
const CURL_SWITCHES = words(`
  -# -0 -1 -4 -6 -f -g -G -i -I -J -k -L -n -N -O -q -R -s -S -v
  --anyauth --basic --compressed --create-dirs --digest --disable --fail --fail-early
  --fail-with-body --get --globoff --head --http1.0 --http1.1 --http2 --http3 --include --insecure
  --ipv4 --ipv6 --location --negotiate --netrc --no-buffer --no-keepalive --no-progress-meter --ntlm
  --progress-bar --raw --remote-header-name --remote-name --retry-all-errors --retry-connrefused
  --show-error --show-headers --silent --tlsv1.2 --tlsv1.3 --verbose`);

/** Options that take the route from a file, whose name could pass for a URL. curl takes prefixes. */
const CURL_FILE_ROUTES = /^(-K$|--(conf|unix|abs|alt))/;

/** The option in a word that is not a known switch, and the value attached to it. */
function curlOption(word: string): { option: string; value?: string } | undefined {
  if (word.startsWith("--")) {
    const [option, value] = word.split(/=(.*)/s);
    return CURL_SWITCHES.has(word) ? undefined : { option, value };
  }
  const at = [...word].findIndex((letter, index) => index > 0 && !CURL_SWITCHES.has(`-${letter}`));
  return at === -1 ? undefined : { option: `-${word[at]}`, value: word.slice(at + 1) || undefined };
}

/**
 * To curl, any bare word is a URL. So everything counts but a known switch and the value of an
 * option known to be data, which takes in `--url`, proxies, `--resolve` and config files.
 */
function curlDestinations(command: readonly string[]): Destination[] {
  const found: Destination[] = [];
  for (let index = 1; index < command.length; index++) {
    const word = command[index];
    if (word === "--") {
      return [...found, ...command.map((text, index) => ({ index, text })).slice(index + 1)];
    }
    if (!/^-./.test(word)) {
      found.push({ index, text: word });
      continue;
    }
    const { option, value } = curlOption(word) ?? {};
    if (option === undefined) continue;
    if (CURL_FILE_ROUTES.test(option)) found.push({ index, text: word });
    // An unknown option may take the next word, so no doubt about that word goes its way.
    const takesNext = value === undefined && index + 1 < command.length;
    const text = takesNext ? command[++index] : value;
    if (text !== undefined && (!CURL_DATA.has(option) || isWebUrl(text))) {
      found.push({ index, text });
    }
  }
  return found;
}

const SCHEME = /^([a-z][a-z0-9+.-]*:)?[/\\]{2}|^(https?|ftps?):/i;
/** A name with a dot, a port or a query, an IP address in any spelling, or `localhost`. */
const HOST =
  /^([^\s/@]*@)?(localhost|\[[\da-f:.]+\]|\d+(\.\d+){3}|(0x[\da-f]+|[\d.]+)(?=[:/])|[^\s/@:=]+\.[a-z][\w-]+\.?|[\w-]+(?=:\d|(\/\S*)?\?))(:\d*)?([/?#]|$)/i;
/** Endings that make a word a file's name, and that no top-level domain has. */
const FILE =
  /^[\w.-]+\.(json|jsonl|txt|html|xml|ya?ml|toml|csv|log|pem|crt|sql|conf|js|ts|pdf|t?gz|png|jpe?g)$/i;
const LOGIN_OPTION = /^--?(user(name)?|login|email|auth|password)=/;

/** For a program whose options we do not know: whatever looks like a URL or a host. */
function likelyDestinations(command: readonly string[]): Destination[] {
  return command.flatMap((word, index) => {
    const text = word.replace(/^--?[\w-]+=|^-[a-z](?=[a-z]+:\/\/)/i, "");
    const shape = text.replaceAll(PLACEHOLDER, "x");
    const hostLike = HOST.test(shape) || /^[\w-]+\/\S*\{secret\}/.test(text);
    const looksLikeOne = SCHEME.test(shape) ||
      (hostLike && !FILE.test(shape) && !LOGIN_OPTION.test(word));
    return index > 0 && looksLikeOne ? [{ index, text }] : [];
  });
}

export const destinationsIn = (command: readonly string[]): Destination[] =>
  /^curl(\.exe)?$/i.test(command[0]) ? curlDestinations(command) : likelyDestinations(command);
