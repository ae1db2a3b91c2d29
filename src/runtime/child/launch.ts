import { GlovesError } from "../../core/errors.ts";
import { type Source, sourceOf } from "./source.ts";

export interface Program {
  readonly command: readonly string[];
  readonly env: Readonly<Record<string, string>>;
  readonly input?: Uint8Array | "null";
}

/** A running program. */
export interface Launch {
  /** What we started, which ends with the program's status. It may be a wrapper. */
  readonly process: Deno.ChildProcess;
  /** The program's own. */
  readonly pid: number;
  readonly stdout?: Source;
  readonly stderr?: Source;
  /** Set when the program has a terminal of its own, whose size `process` keeps. */
  readonly ownTerminal?: true;
}

export function cannotStart(name: string, fault: "missing" | "denied"): GlovesError {
  const [cause, hint, status] = fault === "missing"
    ? ["was not found", "Check its spelling, and PATH", 127] as const
    : ["is not executable", "Check that it is a program, with its execute bit set", 126] as const;
  return new GlovesError("E103", `the program \`${name}\` ${cause}`, hint).withExitStatus(status);
}

function spawnError(error: unknown, name: string): unknown {
  const { message } = error as Error;
  if (/os error 7\)/.test(message)) {
    return new GlovesError(
      "E100",
      "the variables and arguments together are over this system's limit",
      "Pass large secrets as files: --file VAR=gloves://NAME",
    );
  }
  if (/nul byte/.test(message)) {
    const hint = "Take it out of the env file";
    return new GlovesError("E100", "a variable holds a NUL byte, which no program can get", hint);
  }
  if (error instanceof Deno.errors.NotCapable) return error;
  // Deno reports a file without its execute bit as absent, too.
  const present = error instanceof Deno.errors.NotFound && /[/\\]/.test(name) &&
    Deno.build.os !== "windows" &&
    new Deno.Command("/bin/sh", { args: ["-c", `[ -e "$0" ]`, name] }).outputSync().success;
  return cannotStart(
    name,
    error instanceof Deno.errors.NotFound && !present ? "missing" : "denied",
  );
}

/** Starts `command` with the program's variables and input. */
export function spawn(
  { command: [name, ...args], env, input }: Program,
  stdout: "inherit" | "piped",
  stderr: "inherit" | "piped",
): Deno.ChildProcess {
  const stdin = input instanceof Uint8Array ? "piped" : input ?? "inherit";
  try {
    const process = new Deno.Command(name, { args, env, stdin, stdout, stderr }).spawn();
    // A program need not read its input.
    if (input instanceof Uint8Array) {
      ReadableStream.from([input]).pipeTo(process.stdin).catch(() => {});
    }
    return process;
  } catch (error) {
    throw spawnError(error, name);
  }
}

export function startDirectly(program: Program, output: "inherit" | "piped"): Launch {
  const process = spawn(program, output, output);
  const sources = output === "piped" &&
    { stdout: sourceOf(process.stdout), stderr: sourceOf(process.stderr) };
  return { process, pid: process.pid, ...sources };
}
