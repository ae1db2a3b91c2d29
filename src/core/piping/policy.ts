import type { Pipe } from "../broker.ts";
import { exactText } from "../bytes.ts";
import { deny, type Refused } from "../decision.ts";
import type { Policy, UrlRule } from "../policy.ts";
import type { Secret } from "../secret.ts";
import { destinationsIn } from "./destinations.ts";
import { fillIn } from "./syntax.ts";
import { isUnderPrefix, isWebUrl } from "./urls.ts";

const refuse = (reason: string, hint: string): Refused => deny("output", "E100", reason, hint);

/** A refused argument is named by its place: a template can hold other credentials. */
function urlRefusal(
  command: readonly string[],
  rule: UrlRule,
  source: string,
): Refused | undefined {
  const destinations = destinationsIn(command);
  const { require_url, url_prefixes: prefixes = [] } = rule;
  const stray = prefixes.length > 0 &&
    destinations.find(({ text }) => !prefixes.some((prefix) => isUnderPrefix(text, prefix)));
  if (stray) {
    return refuse(
      `argument ${stray.index} of the template is not allowlisted: it may send \`${
        command[0]
      }\` to a URL outside the URL policy in ${source}`,
      `Write each URL in full, with no user-info or .. segment, under: ${prefixes.join(" ")}`,
    );
  }
  if (!require_url || destinations.some(({ text }) => isWebUrl(text))) return undefined;
  return refuse(
    `the URL policy in ${source} requires at least one URL argument for \`${command[0]}\``,
    "Put an http:// or https:// URL in the template",
  );
}

/** Every config's rule for the program, or else the caller's own. */
function urlRules(
  { command: [program], urlPrefixes }: Pipe,
  policy: Policy,
): { rule: UrlRule; source: string }[] {
  const rules = policy.flatMap(({ pipe: commands = {}, source }) =>
    Object.hasOwn(commands, program) ? [{ rule: commands[program], source }] : []
  );
  if (rules.length === 0 && urlPrefixes) {
    const rule = { require_url: true, url_prefixes: urlPrefixes };
    rules.push({ rule, source: "GLOVES_GET_PIPE_URL_POLICY" });
  }
  return rules;
}

function templateRefusal(pipe: Pipe, policy: Policy): Refused | undefined {
  const { command, templates } = pipe;
  const [program] = command;
  const same = (words: readonly string[]): boolean => words.join("\0") === command.join("\0");
  if (templates && !templates.some(same)) {
    return refuse(
      `this template for \`${program}\` is not allowlisted by GLOVES_GET_PIPE_ARG_POLICY`,
      "Use one of the templates that it lists for the program, word for word",
    );
  }
  return urlRules(pipe, policy).map(({ rule, source }) => urlRefusal(command, rule, source)).find(
    Boolean,
  );
}

/** Why the value may not go to this program, if it may not. */
export function pipeRefusal(pipe: Pipe, policy: Policy): Refused | undefined {
  const [program] = pipe.command;
  const hint = `Ask a human to add ${program} to GLOVES_GET_PIPE_ALLOWLIST`;
  if (!pipe.allowlist) return refuse("secret piping is disabled", hint);
  if (!pipe.allowlist.includes(program)) {
    return refuse(`the program \`${program}\` is not allowlisted for piping`, hint);
  }
  return pipe.via === "arguments" ? templateRefusal(pipe, policy) : undefined;
}

/** Why this value cannot go in the template, if it cannot. */
export function valueRefusal(pipe: Pipe, policy: Policy, value: Secret): Refused | undefined {
  if (pipe.via !== "arguments") return undefined;
  const hint = "Give it on the program's stdin, with --pipe-to";
  const text = exactText(value.reveal());
  if (text === undefined || /\p{Cc}/u.test(text)) {
    return refuse(
      "--pipe-to-args needs a secret that is valid UTF-8, with no control characters",
      hint,
    );
  }
  const urls = destinationsIn(pipe.command).map((it) => fillIn(it.text, text));
  const strays = ({ url_prefixes: prefixes = [] }: UrlRule): boolean =>
    prefixes.length > 0 && !urls.every((url) => prefixes.some((it) => isUnderPrefix(url, it)));
  if (!urlRules(pipe, policy).some(({ rule }) => strays(rule))) return undefined;
  return refuse("with this secret filled in, a URL is no longer within the URL policy", hint);
}
