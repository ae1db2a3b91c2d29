import { dirname } from "pathe";
import { toText } from "../core/bytes.ts";
import { GlovesError } from "../core/errors.ts";
import { BROKER_KEY } from "../core/keys.ts";
import { SYSTEM_PATH } from "../runtime/paths.ts";

/** What lies in the folders that a sandbox is given, and must not be left open. */
export interface Survey {
  /** A read-only mount does not stop a connection to one. */
  readonly sockets: readonly string[];
  readonly roots: readonly string[];
  readonly gits: readonly string[];
}

// The system's list has the sockets in its own folders, which are too large to walk. Each found is
// printed after a letter for its kind. What `find` cannot enter, the sandbox cannot either.
const SCRIPT = `command -v find >/dev/null || exit
sed -n 's|^[^/]* /|s/|p' /proc/net/unix | tr '\\n' '\\0'
find "$@" -type s -printf 's%p\\0' -o -name .git -printf 'g%p\\0' -o -name ${BROKER_KEY} -printf 'k%p\\0'
printf 'done'`;

export async function survey(folders: readonly string[]): Promise<Survey> {
  const options = {
    args: ["-c", SCRIPT, "sh", ...folders],
    clearEnv: true,
    env: { PATH: SYSTEM_PATH },
  };
  const found = toText((await new Deno.Command("/bin/sh", options).output()).stdout).split("\0");
  if (found.pop() !== "done" || found.some((path) => path.includes("\ufffd"))) {
    const hint = "Install findutils, and rename any socket or repository whose path is not UTF-8";
    throw new GlovesError("E900", "the sandbox's folders could not be searched for sockets", hint);
  }
  const ofKind = (
    letter: string,
  ): string[] => [...new Set(found.filter((it) => it[0] === letter).map((it) => it.slice(1)))];
  return { sockets: ofKind("s"), roots: ofKind("k").map(dirname), gits: ofKind("g") };
}
