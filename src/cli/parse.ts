import * as stricli from "@stricli/core";
import type { Command, Flag, Flags, Input } from "./command.ts";
import { GLOBAL_FLAGS, type GlobalFlags } from "./global_flags.ts";
import { hasFlag, type Route, takesValue } from "./route.ts";
import { ALIASES, COMMANDS, findCommand } from "./table.ts";
import { helpHint, UsageError } from "./usage_error.ts";

// The only module that knows the argument library.

export interface Invocation {
  readonly command: Command;
  readonly input: Input;
  readonly globals: GlobalFlags;
}

/** Put before each value, so that the library takes one that is empty or starts with a dash. */
const VALUE_MARK = "\0";

function parameter(name: string, flag: Flag): object {
  if (!takesValue(flag)) return { kind: "boolean", brief: "", optional: true, withNegated: false };
  const parse = (marked: string): string => {
    const value = marked.slice(VALUE_MARK.length);
    if (!flag.choices || flag.choices.includes(value)) return value;
    throw new Error(`--${name} must be one of ${flag.choices.join(", ")}`);
  };
  return { kind: "parsed", brief: "", parse, optional: !flag.required, variadic: flag.repeatable };
}

function explain(error: unknown): string {
  if (error instanceof stricli.FlagNotFoundError) {
    const [close] = error.corrections;
    return `unknown flag --${error.input}${close ? `; did you mean --${close}?` : ""}`;
  }
  if (error instanceof stricli.ArgumentParseError) return (error.exception as Error).message;
  if (error instanceof stricli.UnsatisfiedFlagError) {
    return `--${error.externalFlagName} is required, and needs a value`;
  }
  if (error instanceof stricli.UnexpectedFlagError) {
    return `--${error.externalFlagName} is given more than once`;
  }
  return "unknown flag";
}

/** Runs the library with its own output turned off. */
async function scan(
  target: stricli.Command<stricli.CommandContext> | stricli.RouteMap<stricli.CommandContext>,
  words: readonly string[],
  listeners: Partial<stricli.ApplicationText>,
): Promise<void> {
  const config = { name: "gloves", localization: { text: { ...stricli.text_en, ...listeners } } };
  const silent = { write() {} };
  const application = stricli.buildApplication(target as never, config, {});
  await stricli.run(application, words, { process: { stdout: silent, stderr: silent } });
}

const stricliCommand = (flags: object, func: (flags: Input["flags"]) => void) =>
  stricli.buildCommand({ func, parameters: { flags } as never, docs: { brief: "" } });

async function parseFlags(line: Route, known: Flags): Promise<Input["flags"]> {
  const faults: string[] = [];
  const words = line.flags.flatMap(([flag, value]) => {
    const definition = Object.hasOwn(known, flag.slice(2)) ? known[flag.slice(2)] : undefined;
    const isSwitch = definition && !takesValue(definition);
    if (isSwitch && value !== undefined) faults.push(`${flag} takes no value`);
    if (!/^--[a-z][a-z-]{1,30}$/.test(flag)) faults.push("unknown flag");
    return value === undefined ? [flag] : [flag, VALUE_MARK + value];
  });
  const parameters = Object.entries(known).map(([name, flag]) => [name, parameter(name, flag)]);
  let values: Record<string, unknown> = {};
  await scan(
    stricliCommand(Object.fromEntries(parameters), (parsed) => void (values = { ...parsed })),
    words,
    { exceptionWhileParsingArguments: (error) => String(faults.push(explain(error))) },
  );
  if (faults.length > 0) throw new UsageError(faults[0], helpHint(line.spelling));
  for (const [name, flag] of Object.entries(known)) if (flag.repeatable) values[name] ??= [];
  return values;
}

function checkShape(line: Route, { args = [], exclusive = [] }: Command): void {
  const hint = helpHint(line.spelling);
  const missing = args.slice(line.args.length).find(({ optional }) => !optional);
  if (missing) throw new UsageError(`the argument ${missing.name} is required`, hint);
  if (line.args.length > args.length && !args.at(-1)?.takes) {
    const reason = `too many arguments: \`${line.spelling}\` takes ${args.length}`;
    const hints = line.command?.flags?.stdin
      ? ["Pass a value with --stdin, not as an argument"]
      : [];
    throw new UsageError(reason, ...hints, hint);
  }
  for (const group of exclusive) {
    const given = group.map((name) => `--${name}`).filter((flag) => hasFlag(line, flag));
    if (given.length > 1) throw new UsageError(`${given.join(" cannot be used with ")}`, hint);
  }
}

async function unknownCommand({ spelling, args: [word, ...rest] }: Route): Promise<UsageError> {
  const depth = spelling === "" ? 0 : spelling.split(" ").length;
  const names = COMMANDS.flatMap(({ path, flat }) => flat ? [path, flat] : [path])
    .filter((path) => depth === 0 || path.startsWith(`${spelling} `))
    .map((path) => path.split(" ")[depth]).filter((name) => !Object.hasOwn(ALIASES, name));
  const choices = `Choose one of: ${[...new Set(names)].join(", ")}`;
  if (word === undefined) {
    return new UsageError("a command is required", choices, helpHint(spelling));
  }
  if (!/^[a-z][a-z-]{0,19}$/i.test(word)) return new UsageError("unknown command", choices);

  let suggested: string | undefined;
  const routes = Object.fromEntries(names.map((name) => [name, stricliCommand({}, () => {})]));
  await scan(stricli.buildRouteMap({ routes, docs: { brief: "" } }), [word], {
    noCommandRegisteredForInput: ({ corrections: [closest = ""] }) =>
      suggested = closest.replaceAll("`", ""),
  });
  if (!suggested) return new UsageError(`unknown command \`${word}\``, choices, helpHint(spelling));
  // The rest of the line is repeated only where it cannot hold a value.
  const harmless = ![suggested, ...rest].some((it) => ["set", "run"].includes(it));
  const corrected_command = ["gloves", spelling, suggested, ...harmless ? rest : ["…"]]
    .filter(Boolean).join(" ");
  const error = new UsageError(`unknown command \`${word}\``, `Did you mean: ${corrected_command}`);
  error.suggestion = { unknown: word, suggested, corrected_command };
  return error;
}

function builtIn(path: string, args: readonly string[]): Invocation {
  return { command: findCommand(path)!, input: { args, flags: {}, flat: false }, globals: {} };
}

/** Checks a routed line against its command's definition. Throws `UsageError`. */
export async function parse(line: Route): Promise<Invocation> {
  const { command, spelling, args } = line;
  const topic = spelling === "" ? [] : spelling.split(" ");
  if (hasFlag(line, "-h", "--help")) return builtIn("help", topic);
  if (hasFlag(line, "-V", "--version")) return builtIn("version", []);
  if (args[0] === "help" && !command?.args) return builtIn("help", [...topic, ...args.slice(1)]);
  const values = await parseFlags(line, { ...GLOBAL_FLAGS, ...command?.flags })
    .catch(async (error) => {
      throw command || args.length === 0 ? error : await unknownCommand(line);
    });
  if (!command) throw await unknownCommand(line);
  checkShape(line, command);
  return {
    command,
    input: { args, flags: values, flat: spelling === command.flat },
    globals: values as GlobalFlags,
  };
}
