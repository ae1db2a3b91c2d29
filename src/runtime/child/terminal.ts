import { toBytes, toText } from "../../core/bytes.ts";
import { type Launch, type Program, spawn } from "./launch.ts";
import { ANNOUNCE_AND_EXEC, announced, quoted, shielded } from "./shell.ts";
import { sourceOf } from "./source.ts";

// Deno cannot open a pseudo-terminal, so util-linux `script` does. It runs in a session of its own,
// where no signal of ours makes it kill the program. Descriptor 7 is the program's stdin if that is
// a file, 8 its stderr if that is redirected, and 9 the real terminal.

/** Sets `$group`. True while the process is running in the terminal's foreground. */
const IN_FRONT = `in_front() {
  read -r stat </proc/${Deno.pid}/stat && set -- \${stat##*) } && group=$3 &&
    [ "$1" != T ] && [ "$3" = "$6" ]
}`;

/** Prints why the program cannot have a terminal, or `=` and the terminal's modes. */
const PROBE = `${IN_FRONT}
if [ -p /dev/stdin ] || [ -S /dev/stdin ]; then echo "its input is a pipe"
elif ! script --version | grep -q util-linux || ! command -v setsid >/dev/null; then
  echo "util-linux script and setsid were not found"
elif ! in_front; then echo "gloves is not in the terminal's foreground"
else printf =; stty -g </dev/tty; fi`;

const MAX_ARGUMENT_BYTES = 128 * 1024 - 1;
const SYSTEM_PATH = "/usr/local/bin:/usr/bin:/bin:/run/current-system/sw/bin";

/**
 * Runs behind the new terminal as the program's parent, with job control. When the program is
 * stopped, it gives the real terminal back and stops us, then waits until we are in front again.
 */
const monitor = (start: string, modes: string): string =>
  `${IN_FRONT}
set -m
exec 6>&2 2>/dev/null
(exec ${start} 6>&- 7<&- 8>&- 9<&-)
status=$?
PATH=${SYSTEM_PATH}
while kill -0 %1; do
  sleep 0.1
  raw=$(stty -g <&9)
  kill -STOP $PPID
  stty ${quoted(modes)} <&9
  in_front && kill -TSTP -$group
  while sleep 0.1; ! in_front && kill -0 %1 && kill -0 ${Deno.pid}; do :; done
  stty "$raw" <&9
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
  if (!/^=./.test(found)) return found.replace(/^=?$/, "gloves has no controlling terminal");
  const ownStdin = program.input === undefined && Deno.stdin.isTerminal();
  const ownStderr = Deno.stderr.isTerminal();
  const { command, env, input } = shielded(program, ["SHELL"]);
  const [name] = program.command;
  const redirections = `${ownStdin ? "" : "<&7"} 2>&${ownStderr ? 6 : 8}`;
  const start = ["/bin/sh", "-c", ANNOUNCE_AND_EXEC, name, ...command].map(quoted).join(" ");
  const script = monitor(`${start} ${redirections}`, found.slice(1));
  if (toBytes(script).length > MAX_ARGUMENT_BYTES) return "its arguments are too long to pass on";
  const outer = `exec 7<&0 8>&2 9<>/dev/tty <&9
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
  return { process, stderr, ownTerminal: true, ...await announced(process, name) };
}
