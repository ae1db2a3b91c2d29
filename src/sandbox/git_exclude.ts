import { lstatIfPresent } from "../store/files/private_folder.ts";

const START = "# Stand-ins of a gloves sandbox, listed for as long as it runs";
const END = "# End of the stand-ins";
const BLOCK = new RegExp(`\n${START}\n[^]*?${END}\n`, "g");

/** Lists paths in a repository's `info/exclude`, so that `git add` and `git clean` pass over them. */
export function exclude(file: string, paths: readonly string[]): void {
  const old = lstatIfPresent(file) ? Deno.readTextFileSync(file) : "";
  const lines = paths.filter((path) => !old.split("\n").includes(path));
  // In place: replacing the file would uncover it in a sandbox that is running.
  if (lines.length > 0) {
    Deno.writeTextFileSync(file, ["", START, ...lines, END, ""].join("\n"), { append: true });
  }
}

export function forgetExcluded(file: string): void {
  const old = Deno.readTextFileSync(file);
  if (old.includes(START)) Deno.writeTextFileSync(file, old.replace(BLOCK, ""));
}
