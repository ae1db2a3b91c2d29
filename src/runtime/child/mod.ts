import { type Launch, type Program, startDirectly } from "./launch.ts";
import { type OutputFilter, Relay } from "./relay.ts";
import { forwardSignals } from "./signals.ts";
import { Witness } from "./witness.ts";

export type { OutputFilter };

export interface ChildOptions {
  readonly command: readonly string[];
  /** Added to the inherited variables. */
  readonly env: Readonly<Record<string, string>>;
  /** Inherited variables that the program must not get. */
  readonly withhold: readonly string[];
  /** Makes a filter for each output stream. Without it, the program writes to ours directly. */
  readonly filter?: () => OutputFilter;
  /** What it reads in place of our stdin. */
  readonly input?: Uint8Array | "null";
  /** By variable: files in a new private folder, which is gone afterwards. */
  readonly files?: { readonly folder: string; readonly contents: ReadonlyMap<string, Uint8Array> };
  notice(message: string): void;
}

async function start(program: Program, options: ChildOptions, merged: boolean): Promise<Launch> {
  if (!options.filter) return startDirectly(program, "inherit");
  if (Deno.stdout.isTerminal()) {
    const { startOnTerminal } = await import("./terminal.ts");
    const started = await startOnTerminal(program);
    if (typeof started !== "string") return started;
    options.notice(`the program's output is a pipe, not a terminal, because ${started}`);
  }
  if (!merged) return startDirectly(program, "piped");
  return await (await import("./shell.ts")).startMerged(program);
}

/**
 * Runs the user's program as if nothing stood between it and our caller, but for the filter. Gives
 * its exit status, or 128+N for signal N. A program that cannot start throws, with 126 or 127.
 */
export async function runChild(options: ChildOptions): Promise<number> {
  const { command, input, filter, files } = options;
  for (const name of options.withhold) Deno.env.delete(name);
  using witness = Witness.start();
  using written = files && (await import("./private_files.ts")).writePrivateFiles(files);
  const program = { command, input, env: { ...options.env, ...written?.paths } };
  const launch = await start(program, options, await witness?.outputsAreOne() ?? false);
  witness?.guard(launch.pid);
  using _forwarding = forwardSignals(launch, witness);

  const relays = !filter ? [] : ([["stdout", launch.stdout], ["stderr", launch.stderr]] as const)
    .flatMap(([name, source]) => source ? [new Relay(source, Deno[name], filter())] : []);
  const { code } = await launch.process.status;
  witness?.guard(undefined);
  await Promise.all(relays.map((relay) => relay.finish()));
  return code;
}
