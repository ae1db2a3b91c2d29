import { toBytes, toText } from "../core/bytes.ts";
import { GlovesError } from "../core/errors.ts";
import { cannotStart, type Enclosure, FIND_FAULT, type Program } from "../runtime/child/launch.ts";
import { shielded } from "../runtime/child/shell.ts";
import { findProgram, SYSTEM_PATH } from "../runtime/paths.ts";
import { socketsIn } from "./sockets.ts";

/** The caller's PATH may have folders that an agent can write. */
export function findBubblewrap(): string {
  if (Deno.build.os !== "linux") {
    const hint = "Run gloves in a Linux virtual machine or container, or leave the flag out";
    throw new GlovesError(
      "E100",
      "--sandbox is not available on this system: it needs Linux",
      hint,
    );
  }
  const found = findProgram("bwrap", SYSTEM_PATH);
  if (found) return found;
  throw new GlovesError(
    "E103",
    "--sandbox needs bubblewrap, which was not found",
    "Install it: apt install bubblewrap",
  );
}

const ISOLATION = [
  ...["user", "pid", "net", "ipc", "uts", "cgroup-try"].map((it) => `--unshare-${it}`),
  "--die-with-parent",
  // Under root, it would keep them.
  ...["--cap-drop", "ALL"],
  ...["--proc", "/proc", "--dev", "/dev"],
];

// bubblewrap would die of a signal that is meant for the program, and take the program with it. So it
// ignores them, and the program gets back those that our caller did not ignore.
const OUTSIDE = `
while read -r key mask; do [ "$key" != SigIgn: ] || break; done </proc/$$/status
export GLOVES_SIGNALS=
for n in 1 2 3 6 10 12 14 15 24 26; do
  [ $((0x\${mask#????????} >> (n - 1) & 1)) = 1 ] || GLOVES_SIGNALS=$GLOVES_SIGNALS,$n
  trap '' $n
done
exec "$@"`;

// `$0` is the program's name, and `$1` our private folder. The program starts once the relay is up.
const INSIDE = `
(${FIND_FAULT}
{ "$1/bin/gloves" sandbox-relay "$1" $$ "\${fault:-ready}" & } | read -r _) || exit
[ ! -d "$1/home" ] || command -p cp -Rn "$1/home/." "$HOME"
shift
exec /usr/bin/env "--default-signal=$GLOVES_SIGNALS" -u GLOVES_SIGNALS "$@"`;

export interface BubblewrapOptions {
  readonly bwrap: string;
  readonly scratch: string;
  /** Those that lay out the file system. */
  readonly args: readonly string[];
}

/** Runs a program in new namespaces, where the sockets in `scratch` are its only way out. */
export class Bubblewrap implements Enclosure, Disposable {
  readonly #listener: Deno.Listener;
  #control?: Deno.Conn;
  #state?: string;
  #name = "";

  constructor(private readonly options: BubblewrapOptions) {
    this.#listener = Deno.listen({ transport: "unix", path: socketsIn(options.scratch).control });
    this.#greet().catch(() => {});
  }

  /** The relay connects before the program exists, and nothing is accepted after it. */
  async #greet(): Promise<void> {
    const [control, buffer] = [await this.#listener.accept(), new Uint8Array(16)];
    this.#state = toText(buffer.subarray(0, await control.read(buffer) ?? 0));
    if (this.#state !== "ready") return control.close();
    await control.write(toBytes("go\n"));
    this.#control = control;
  }

  around(program: Program): (ownTerminal: boolean) => Program {
    const { bwrap, scratch, args } = this.options;
    [this.#name] = program.command;
    // An env file that the agent wrote must not set LD_PRELOAD for what runs outside.
    const { command, ...rest } = shielded(program, [], true);
    return (ownTerminal) => {
      // With our terminal or our process group, it could type at the user's shell or signal it.
      const [outer, inner] = ownTerminal
        ? [[], []]
        : [["--new-session"], [findProgram("setsid", SYSTEM_PATH) ?? []].flat()];
      return {
        ...rest,
        command: [
          ...["/bin/sh", "-c", OUTSIDE, "gloves", bwrap, ...ISOLATION, ...outer, ...args, "--"],
          ...["/bin/sh", "-c", INSIDE, this.#name, scratch, ...inner, ...command],
        ],
      };
    };
  }

  signal(signal: Deno.Signal, toGroup: boolean): boolean {
    this.#control?.write(toBytes(`${toGroup ? "-" : ""}${signal}\n`)).catch(() => {});
    return this.#control !== undefined;
  }

  checkStarted(): void {
    if (this.#state === "missing" || this.#state === "denied") {
      const { code, reason, hints, exitStatus } = cannotStart(this.#name, this.#state);
      const hint = "The sandbox shows the system, PATH and the working folder; --mount adds more";
      throw new GlovesError(code, `${reason} in the sandbox`, ...hints, hint).withExitStatus(
        exitStatus!,
      );
    }
    if (this.#state === "ready") return;
    const hint =
      "It needs unprivileged user namespaces. To try them: bwrap --unshare-all --ro-bind / / true";
    throw new GlovesError("E900", "the sandbox could not be made, so nothing was run", hint);
  }

  [Symbol.dispose](): void {
    this.#listener.close();
    this.#control?.close();
  }
}
