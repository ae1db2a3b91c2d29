import type { Enclosure, Launch } from "./launch.ts";
import { FORWARDED, type Witness } from "./witness.ts";

const ENDING = /^(INT|QUIT|TERM)$/;

function send(pid: number, signal: Deno.Signal): void {
  try {
    Deno.kill(pid, signal);
  } catch {
    // It has ended, or leads no group.
  }
}

/**
 * Passes each signal that we get to the program, unless it got that one too. Call this after
 * starting the program, so that it inherits the signals that our caller ignores, as under `nohup`.
 */
export function forwardSignals(
  launch: Launch,
  witness: Witness | undefined,
  enclosure?: Enclosure,
): Disposable & { readonly received: ReadonlySet<string> } {
  const received = new Set<string>();
  let running = true;
  launch.process.status.then(() => running = false);

  async function forward(name: typeof FORWARDED[number]): Promise<void> {
    const signal = `SIG${name}` as const;
    received.add(name);
    const toGroup = await witness?.saw(name);
    if (!running) return;
    if (name === "WINCH" && launch.ownTerminal) return send(launch.process.pid, signal);
    // A program in our group has had it. One that made a group of its own has not.
    if (!enclosure || (toGroup && launch.ownTerminal)) {
      send(toGroup ? -launch.pid : launch.pid, signal);
    } else if (!enclosure.signal(signal, toGroup ?? false) && ENDING.test(name)) {
      send(launch.pid, "SIGKILL");
    }
    // Behind its own terminal, it is still stopped when a shell wakes us to end the job.
    if (launch.ownTerminal && /HUP|TERM/.test(name)) send(-launch.pid, "SIGCONT");
  }

  // On Windows the console gives Ctrl-C to the program too, so we only have to outlive it.
  const listeners: [Deno.Signal, () => void][] = Deno.build.os === "windows"
    ? [["SIGINT", () => {}], ["SIGBREAK", () => {}]]
    : FORWARDED.map((name) => [`SIG${name}`, () => forward(name)]);
  for (const [signal, listener] of listeners) Deno.addSignalListener(signal, listener);
  return {
    received,
    [Symbol.dispose]() {
      for (const [signal, listener] of listeners) Deno.removeSignalListener(signal, listener);
    },
  };
}
