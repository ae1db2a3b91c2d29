import { dirname } from "pathe";
import { toText } from "../core/bytes.ts";
import { GlovesError } from "../core/errors.ts";
import { BROKER_KEY } from "../core/keys.ts";
import { SYSTEM_PATH } from "../runtime/paths.ts";
import { PROJECT_SETTINGS } from "./guarded_paths.ts";

/** What lies in the folders that a sandbox is given, and must not be left open. */
export interface Survey {
  /** A read-only mount does not stop a connection to one. */
  readonly sockets: readonly string[];
  readonly roots: readonly string[];
  /** Folders that could not be searched. The agent might open one again with `chmod`. */
  readonly closed: readonly string[];
  readonly gits: readonly string[];
  readonly settings: readonly string[];
}

// The system's list has the sockets in its own folders, which are too large to walk. Each path is
// printed after a letter for its kind.
const SCRIPT = `command -v find >/dev/null || exit
sed -n 's|^[^/]* /|s/|p' /proc/net/unix | tr '\\n' '\\0'
find "$@" -type s -printf 's%p\\0' \\
  -o -type d ! \\( -readable -executable \\) -printf 'c%p\\0' -prune \\
  -o -name .git -printf 'g%p\\0' \\
  -o -name ${BROKER_KEY} -printf 'k%p\\0' \\
  -o \\( ${
  PROJECT_SETTINGS.map((name) => `-name ${name}`).join(" -o ")
} \\) ! -path '*/node_modules/*' -printf 'p%p\\0'
printf 'done'`;

export async function survey(folders: readonly string[]): Promise<Survey> {
  const options = {
    args: ["-c", SCRIPT, "sh", ...folders],
    clearEnv: true,
    env: { PATH: SYSTEM_PATH },
  };
  const { stdout, stderr } = await new Deno.Command("/bin/sh", options).output();
  const found = toText(stdout).split("\0");
  // A file may go while we look. Anything else may have left a folder unsearched.
  const failed = toText(stderr).split("\n").some((line) =>
    line && !line.endsWith("No such file or directory")
  );
  if (found.pop() !== "done" || failed || found.some((path) => path.includes("\ufffd"))) {
    const hint = "It needs GNU findutils, and UTF-8 paths. To see what stops it: find . >/dev/null";
    throw new GlovesError(
      "E900",
      "the sandbox's folders could not be searched for what it must cover",
      hint,
    );
  }
  const ofKind = (
    letter: string,
  ): string[] => [...new Set(found.filter((it) => it[0] === letter).map((it) => it.slice(1)))];
  return {
    sockets: ofKind("s"),
    roots: ofKind("k").map(dirname),
    closed: ofKind("c"),
    gits: ofKind("g"),
    settings: ofKind("p"),
  };
}
