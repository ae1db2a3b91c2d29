import { toText } from "../../core/bytes.ts";
import { sleep } from "../sleep.ts";

const PARENT_NAME = `cat /proc/$0/comm 2>/dev/null || ps -o comm= -p $0`;

/**
 * A shell gives up its loop or script only if Ctrl-C kills its child outright, and reports 130
 * either way. So for a shell we die of SIGINT too; any other parent gets the plain status.
 * `wholeGroup` also gives our group the Ctrl-C that went to the program's terminal instead.
 */
export async function dieInterrupted(wholeGroup: boolean): Promise<void> {
  const args = ["-c", PARENT_NAME, String(Deno.ppid)];
  const { stdout } = new Deno.Command("/bin/sh", { args, clearEnv: true }).outputSync();
  if (!/sh$/.test(toText(stdout).trim())) return;
  Deno.kill(wholeGroup ? 0 : Deno.pid, "SIGINT");
  await sleep(200);
}
