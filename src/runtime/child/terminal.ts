import { toBytes, toText } from "../../core/bytes.ts";
import { SYSTEM_PATH } from "../paths.ts";
import { type Launch, type Program, spawn } from "./launch.ts";
import { ANNOUNCE_AND_EXEC, announced, quoted, shielded } from "./shell.ts";
import { sourceOf } from "./source.ts";

// Deno cannot open a pseudo-terminal, so util-linux `script` does. It runs in a session of its own,
// where no signal of ours makes it kill the program.

/** Descriptors that our caller is not using, to carry streams past `script`. */
interface Carriers {
  /** The program's stdin, if that is a file. */
  readonly input: string;
  /** The program's stderr. */
  readonly errors: string;
  readonly realTerminal: string;
}

/** Sets `$group`. True while the process is running in the terminal's foreground. */
const IN_FRONT = `in_front() {
  read -r stat </proc/${Deno.pid}/stat && set -- \${stat##*) } && group=$3 &&
    [ "$1" != T ] && [ "$3" = "$6" ]
}`;

/** Prints why the program cannot have a terminal, or `=`, its modes and free descriptors. */
const PROBE = `${IN_FRONT}
if [ -p /dev/stdin ] || [ -S /dev/stdin ]; then echo "its input is a pipe"
elif ! script --version | grep -q util-linux || ! command -v setsid >/dev/null; then
  echo "util-linux script and setsid were not found"
elif ! in_front; then echo "gloves is not in the terminal's foreground"
elif modes=$(stty -g </dev/tty); then
  printf "= %s" "$modes"
  for n in 9 8 7 6 5 4 3; do [ -e /proc/$$/fd/$n ] || printf " $n"; done
fi`;

const MAX_ARGUMENT_BYTES = 128 * 1024 - 1;

/**
 * Runs behind the new terminal as the program's parent, with job control. When the program is
 * stopped, it gives the real terminal back and stops us, then waits until we are in front again.
 * A shell takes its job's death by SIGINT as its own, which it reports to us with SIGURG.
 */
const monitor = (start: string, modes: string, { input, errors, realTerminal }: Carriers): string =>
  `${IN_FRONT}
set -m
trap 'kill -URG ${Deno.pid}; exit 130' INT
exec ${Deno.stderr.isTerminal() ? `${errors}>&2` : ""} 2>/dev/null
(exec ${start} 2>&${errors} ${input}<&- ${errors}>&- ${realTerminal}<&-)
status=$?
PATH=${SYSTEM_PATH}
while kill -0 %1; do
  sleep 0.1
  raw=$(stty -g <&${realTerminal})
  kill -STOP $PPID
  stty ${quoted(modes)} <&${realTerminal}
  in_front && kill -TSTP -$group
  told=
  while sleep 0.1; ! in_front && kill -0 %1 && kill -0 ${Deno.pid}; do
    case $told$stat in [0-9]*") "[RS]*) told=y; echo "note: it stays stopped until fg" >&${realTerminal};; esac
  done
  stty "$raw" <&${realTerminal}
  kill -CONT $PPID
  kill -WINCH $PPID
  fg %1 >/dev/null
  status=$?
done
exit $status`;

function probe(program: Program): string {
  if (Deno.build.os !== "linux") return "gloves can make a terminal only on Linux";
  if (program.input instanceof Uint8Array) return "its input is a pipe";
  const { stdout } = new Deno.Command("/bin/sh", {
    args: ["-c", PROBE],
    clearEnv: true,
    env: { PATH: SYSTEM_PATH },
    stdin: program.input ?? "inherit",
  }).outputSync();
  return toText(stdout).trim();
}

/** Starts the program on a terminal whose output we read, or says why that cannot be done. */
export async function startOnTerminal(program: Program): Promise<Launch | string> {
  const found = probe(program);
  if (!found.startsWith("=")) return found || "gloves has no controlling terminal";
  const [, modes, realTerminal, errors, inputFd] = found.split(" ");
  if (!inputFd) return "too many descriptors below 10 are in use";
  const ownStdin = program.input === undefined && Deno.stdin.isTerminal();
  const ownStderr = Deno.stderr.isTerminal();
  const { command, env, input } = shielded(program, ["SHELL"]);
  const [name] = program.command;
  const start = ["/bin/sh", "-c", ANNOUNCE_AND_EXEC, name, ...command].map(quoted).join(" ");
  const script = monitor(ownStdin ? start : `${start} <&${inputFd}`, modes, {
    input: inputFd,
    errors,
    realTerminal,
  });
  if (toBytes(script).length > MAX_ARGUMENT_BYTES) return "its arguments are too long to pass on";
  const outer = `exec ${inputFd}<&0 ${errors}>&2 ${realTerminal}<>/dev/tty <&${realTerminal}
exec "$(PATH=${SYSTEM_PATH} command -v setsid)" "$(PATH=${SYSTEM_PATH} command -v script)" -qefc "$0" /dev/null`;
  const process = spawn(
    {
      command: ["/bin/sh", "-c", outer, script],
      env: { ...env, SHELL: "/bin/sh" },
      input,
    },
    "piped",
    ownStderr ? "inherit" : "piped",
  );
  const stderr = ownStderr ? undefined : sourceOf(process.stderr);
  let interrupted = false;
  Deno.addSignalListener("SIGURG", () => interrupted = true);
  const announcement = await announced(process, name);
  return { process, stderr, ownTerminal: true, interrupted: () => interrupted, ...announcement };
}
