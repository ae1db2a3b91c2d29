import { GlovesError } from "../core/errors.ts";
import type { Argument, Command, Flag, Flags } from "./command.ts";
import { GLOBAL_FLAGS } from "./global_flags.ts";
import { commandsIn, findCommand, unalias, VISIBLE_COMMANDS } from "./table.ts";

type Row = readonly [term: string, about: string];

function section(heading: string, rows: readonly Row[]): string[] {
  const width = Math.max(...rows.map(([term]) => term.length));
  const lines = rows.map(([term, about]) => `  ${term.padEnd(width)}  ${about}`.trimEnd());
  return rows.length > 0 ? [[`${heading}:`, ...lines].join("\n")] : [];
}

const visible = (flags: Flags = {}): [string, Flag][] =>
  Object.entries(flags).filter(([, { hidden }]) => !hidden);

const flagTerm = (name: string, { value, choices, short }: Flag): string =>
  `${short ? `-${short}, ` : ""}--${name} ${value ?? choices?.join("|") ?? ""}`.trimEnd();

const flagRows = (flags?: Flags): Row[] =>
  visible(flags).map(([name, flag]) => [
    flagTerm(name, flag),
    flag.repeatable ? `${flag.about} (repeatable)` : flag.about,
  ]);

function argumentTerm({ name, optional, takes }: Argument): string {
  const term = `${takes === "command" ? "-- " : ""}${name}${takes ? "..." : ""}`;
  return optional ? `[${term}]` : term;
}

function usage(spelling: string, { args = [], flags }: Command): string {
  const required = visible(flags).filter(([, flag]) => flag.required);
  const words = [
    ...required.map(([name, flag]) => flagTerm(name, flag)),
    ...args.map(argumentTerm),
  ];
  return ["gloves", spelling, "[OPTIONS]", ...words].join(" ");
}

const commandRows = (commands: readonly Command[]): Row[] =>
  commands.map(({ path, flat, summary }) => [flat ? `${flat}, ${path}` : path, summary]);

const GLOBAL_ROWS: readonly Row[] = [
  ...flagRows(GLOBAL_FLAGS),
  ["-h, --help", "Show help"],
  ["-V, --version", "Show the version"],
];

function commandHelp(command: Command): string[] {
  const { path, flat, summary, details, args = [], flags, examples = [] } = command;
  const spellings = flat ? [flat, path] : [path];
  return [
    details ? `${summary}\n\n${details}` : summary,
    ...section("USAGE", spellings.map((spelling) => [usage(spelling, command), ""])),
    ...section("COMMANDS", commandRows(commandsIn(path))),
    ...section("ARGS", args.map(({ name, about }) => [name, about])),
    ...section("OPTIONS", [...flagRows(flags), ["...", "Global options: see `gloves help`"]]),
    ...section("EXAMPLES", examples.map((example) => [example, ""])),
  ];
}

function groupHelp(group: string, commands: readonly Command[]): string[] {
  return [
    ...group === "" ? ["gloves lets an agent use a secret without seeing it."] : [],
    ...section("USAGE", [[`gloves ${group} COMMAND [OPTIONS]`.replace("  ", " "), ""]]),
    ...section("COMMANDS", commandRows(commands)),
    ...section("OPTIONS", GLOBAL_ROWS),
  ];
}

/** The commands that a topic covers: all of them for the empty one. */
function commandsOf(topic: readonly string[]): { spelling: string; commands: readonly Command[] } {
  const spelling = topic.map((word, index) => index === 0 ? unalias(word) : word).join(" ");
  const exact = findCommand(spelling);
  const commands = spelling === ""
    ? VISIBLE_COMMANDS
    : [...exact ? [exact] : [], ...commandsIn(spelling)];
  if (commands.length > 0) return { spelling, commands };
  throw new GlovesError("E100", "unknown help topic", "List the commands: gloves help");
}

export function helpText(topic: readonly string[]): string {
  const { spelling, commands } = commandsOf(topic);
  const exact = findCommand(spelling);
  return (exact ? commandHelp(exact) : groupHelp(spelling, commands)).join("\n\n");
}

/** The topic's commands as data, for agents. */
export function catalogue(topic: readonly string[]): object {
  const describe = (flags?: Flags) => visible(flags).map(([name, flag]) => ({ name, ...flag }));
  const commands = commandsOf(topic).commands.map((command) => ({
    name: command.path,
    flat: command.flat ?? null,
    summary: command.summary,
    usage: usage(command.path, command),
    args: command.args ?? [],
    flags: describe(command.flags),
    examples: command.examples ?? [],
  }));
  return { commands, global_flags: describe(GLOBAL_FLAGS) };
}
