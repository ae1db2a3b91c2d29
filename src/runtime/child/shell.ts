import { concatBytes, NEWLINE, toText } from "../../core/bytes.ts";
import { GlovesError } from "../../core/errors.ts";
import { cannotStart, FIND_FAULT, type Launch, type Program, spawn } from "./launch.ts";
import { type Source, sourceOf } from "./source.ts";

// Starting a program through `sh`, for what Deno cannot arrange, so that it cannot tell.

/** Variables that a shell would drop, change or act on. */
const SHELL_MANAGED =
  /\W|^\d|^(BASH.*|SHELL(OPTS)?|ENV|IFS|PS[124]|OPT(IND|ARG|ERR)|PPID|E?UID|RANDOM|SECONDS|LINENO|OLDPWD|SCRIPT)$/;

export const quoted = (word: string): string => `'${word.replaceAll("'", `'\\''`)}'`;

/** Prints a NUL and a line: its process id, or why the program `$0` cannot start. Then becomes `$@`. */
export const ANNOUNCE_AND_EXEC = `
printf '\\0'
(${FIND_FAULT}
[ -z "$fault" ] || ! echo "$fault") || exit
echo $$; exec "$@"`;

/**
 * The program, with the variables that a shell would spoil carried past it under other names. `env`
 * puts them back, reading them from the environment, so that no value is in an argument list. With
 * `carryAll`, none of the program's own variables bears on what is started before it.
 */
export function shielded(
  { command, env, input }: Program,
  ownVariables: string[] = [],
  carryAll = false,
): Program {
  const all = { ...Deno.env.toObject(), ...env };
  const managed = Object.keys(all).filter((name) =>
    SHELL_MANAGED.test(name) || (carryAll && Object.hasOwn(env, name))
  );
  const carrier = (index: number): string => `GLOVES_${carryAll ? "ENCLOSED" : "CARRIED"}_${index}`;
  const words = [
    ...[...ownVariables, ...managed.map((_, index) => carrier(index))].map((it) => `-u ${it}`),
    "--",
    ...managed.map((name, i) => `'${name.replace(/['\\]/g, "\\$&")}'=\${${carrier(i)}}`),
  ];
  for (const name of managed) Deno.env.delete(name);
  const carried = Object.entries(env).filter(([name]) => !managed.includes(name))
    .concat(managed.map((name, index) => [carrier(index), all[name]]));
  // `env` would take a program with `=` in its name for a variable. `nice` runs it, unchanged.
  const target = command[0].includes("=") ? ["nice", "-n", "0", ...command] : command;
  return {
    command: words.length > 1 ? ["/usr/bin/env", "-S", words.join(" "), ...target] : command,
    env: Object.fromEntries(carried),
    input,
  };
}

/** Takes the line that `ANNOUNCE_AND_EXEC` prints off the start of the output. */
export async function announced(
  process: Deno.ChildProcess,
  name: string,
): Promise<{ pid: number; stdout: Source }> {
  const reader = sourceOf(process.stdout);
  let start: Uint8Array = new Uint8Array();
  let pid: string | undefined;
  // A terminal may first echo what was typed ahead.
  while (!(pid = /\0(\d+|missing|denied)\r?\n/.exec(toText(start))?.[1])) {
    const { value } = await reader.read();
    if (!value) throw new GlovesError("E999", "the program's shell ended early", "Try again");
    start = concatBytes([start, value]);
  }
  if (pid === "missing" || pid === "denied") {
    await process.status;
    throw cannotStart(name, pid);
  }
  const mark = start.indexOf(0);
  let rest: Uint8Array | undefined = concatBytes([
    start.subarray(0, mark),
    start.subarray(start.indexOf(NEWLINE, mark) + 1),
  ]);
  function read(): ReturnType<Source["read"]> {
    const value = rest;
    rest = undefined;
    return value?.length ? Promise.resolve({ value }) : reader.read();
  }
  return { pid: Number(pid), stdout: { read, cancel: () => reader.cancel() } };
}

/** With stdout and stderr on one pipe, which keeps their lines in order. */
export async function startMerged(program: Program): Promise<Launch> {
  const { command, ...rest } = shielded(program);
  const [name] = program.command;
  const shell = ["/bin/sh", "-c", `${ANNOUNCE_AND_EXEC} 2>&1`, name, ...command];
  const process = spawn({ ...rest, command: shell }, "piped", "inherit");
  return { process, ...await announced(process, name) };
}
