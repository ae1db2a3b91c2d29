import { split } from "shlex";
import type { Pipe } from "../../core/broker.ts";
import { toText } from "../../core/bytes.ts";
import { GlovesError } from "../../core/errors.ts";
import { parseObject } from "../../core/json.ts";
import { fillIn, isProgramName, PLACEHOLDER, urlPrefixFault } from "../../core/piping/syntax.ts";
import type { Reference } from "../../core/reference.ts";
import { runChild } from "../../runtime/child/mod.ts";
import { variable } from "../../runtime/environment.ts";
import type { AskingFlags } from "../approvals/flags.ts";
import { releaseOrAsk } from "../references.ts";
import type { Context, Outcome } from "../command.ts";
import { note, warn } from "../output.ts";
import { ownCredentials, redaction } from "../run/delivery.ts";

export interface PipeFlags extends AskingFlags {
  readonly "pipe-to"?: string;
  readonly "pipe-to-args"?: string;
}

const invalid = (cause: string, hint: string): GlovesError => new GlovesError("E100", cause, hint);
const TEMPLATE_HINT = `For example: --pipe-to-args 'curl -u me:${PLACEHOLDER} https://host/'`;

function words(template: string, source: string): string[] {
  try {
    return split(template);
  } catch {
    throw invalid(`${source} has an unclosed quote, or ends in a backslash`, TEMPLATE_HINT);
  }
}

function allowlist(): string[] | undefined {
  const entries = variable("GLOVES_GET_PIPE_ALLOWLIST")?.split(",").map((it) => it.trim());
  if (!entries || entries.every(isProgramName)) return entries;
  const cause = "GLOVES_GET_PIPE_ALLOWLIST has an entry that is empty, or is not a bare name";
  throw invalid(cause, "Separate program names with commas, like: curl,psql");
}

/** A variable that holds JSON lists by program name. Undefined if it is not set. */
function listsByProgram(name: string, example: string): Map<string, string[]> | undefined {
  const text = variable(name);
  if (text === undefined) return undefined;
  const parsed = parseObject(text);
  const isList = (it: unknown): boolean =>
    Array.isArray(it) && it.length > 0 && it.every((item) => typeof item === "string");
  if (parsed && Object.values(parsed).every(isList)) {
    return new Map(Object.entries(parsed as Record<string, string[]>));
  }
  throw invalid(`${name} is not a JSON object of non-empty lists`, `Like: {"curl":["${example}"]}`);
}

function templatePolicies(program: string): Pick<Pipe, "templates" | "urlPrefixes"> {
  const [ARGS, URLS] = ["GLOVES_GET_PIPE_ARG_POLICY", "GLOVES_GET_PIPE_URL_POLICY"];
  const templates = listsByProgram(ARGS, `curl -u me:${PLACEHOLDER} https://host/`);
  const urlPrefixes = listsByProgram(URLS, "https://host/v1/")?.get(program);
  const fault = urlPrefixes?.map(urlPrefixFault).find(Boolean);
  if (fault) throw invalid(`each prefix in ${URLS} ${fault}`, "Like: https://host/v1/");
  return {
    templates: templates && (templates.get(program) ?? []).map((it) => words(it, ARGS)),
    urlPrefixes,
  };
}

function pipeOf({ "pipe-to": program, "pipe-to-args": template }: PipeFlags): Pipe {
  const command = template === undefined ? [program!] : words(template, "the template");
  if (command[0]?.includes(PLACEHOLDER)) {
    throw invalid(`the template's executable must not contain ${PLACEHOLDER}`, TEMPLATE_HINT);
  }
  if (!isProgramName(command[0] ?? "")) {
    const hint = "Give it with no folder. For arguments, use --pipe-to-args";
    throw invalid("the program must be a bare executable name", hint);
  }
  if (template === undefined) return { command, via: "stdin", allowlist: allowlist() };
  if (!command.some((word) => word.includes(PLACEHOLDER))) {
    throw invalid(`the template must include the placeholder ${PLACEHOLDER}`, TEMPLATE_HINT);
  }
  return { command, via: "arguments", allowlist: allowlist(), ...templatePolicies(command[0]) };
}

/** `get --pipe-to` and `--pipe-to-args`: a `run` use of one secret. */
export async function pipeTo(
  reference: Reference,
  flags: PipeFlags,
  context: Context,
): Promise<Outcome> {
  const pipe = pipeOf(flags);
  const [program] = pipe.command;
  const references = [reference];
  const values = await releaseOrAsk({ references, use: "run", program, pipe }, flags, context);
  const viaStdin = pipe.via === "stdin";
  const command = viaStdin
    ? pipe.command
    : pipe.command.map((word) => fillIn(word, toText(values[0].reveal())));
  if (!viaStdin && !context.json) {
    warn(
      "other processes can see the secret in the program's arguments; prefer --pipe-to or `run`",
    );
  }
  const { status } = await runChild({
    command,
    env: {},
    withhold: ownCredentials(Deno.env.toObject()),
    filter: redaction(references, values),
    input: viaStdin ? values[0].reveal() : "null",
    notice: viaStdin ? () => {} : note,
  }).catch((error) => {
    throw error instanceof GlovesError ? invalid(error.reason, error.hints[0]) : error;
  });
  if (status === 0) return { target: reference.name };
  throw invalid(`the program \`${program}\` exited with status ${status}`, "See its output above");
}
