import type { Pipe } from "../broker.ts";
import { deny, type Refused } from "../decision.ts";
import type { Policy, UrlRule } from "../policy.ts";
import { destinationsIn } from "./destinations.ts";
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

function templateRefusal(pipe: Pipe, policy: Policy): Refused | undefined {
  const { command, templates, urlPrefixes } = pipe;
  const [program] = command;
  const same = (words: readonly string[]): boolean => words.join("\0") === command.join("\0");
  if (templates && !templates.some(same)) {
    return refuse(
      `this template for \`${program}\` is not allowlisted by GLOVES_GET_PIPE_ARG_POLICY`,
      "Use one of the templates that it lists for the program, word for word",
    );
  }
  const rules = policy.flatMap(({ pipe: commands = {}, source }) =>
    Object.hasOwn(commands, program) ? [{ rule: commands[program], source }] : []
  );
  if (rules.length === 0 && urlPrefixes) {
    const rule = { require_url: true, url_prefixes: urlPrefixes };
    rules.push({ rule, source: "GLOVES_GET_PIPE_URL_POLICY" });
  }
  return rules.map(({ rule, source }) => urlRefusal(command, rule, source)).find(Boolean);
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
