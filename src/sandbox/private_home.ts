import { basename } from "pathe";
import { quoted } from "../runtime/child/shell.ts";
import { statIfReachable } from "../runtime/files.ts";
import { gitSettings } from "./git_paths.ts";

/** Writes what the sandbox's own home folder starts with: its PATH, who commits, and `copied` files. */
export function writeHome(
  folder: string,
  cwd: string,
  path: string,
  copied: readonly string[],
): void {
  Deno.mkdirSync(folder);
  // A login shell sets PATH anew.
  Deno.writeTextFileSync(`${folder}/.profile`, `export PATH=${quoted(path)}\n`);
  const author = gitSettings(`${cwd}/.git`).filter(({ key }) =>
    key === "user.name" || key === "user.email"
  )
    .map(({ key, value }) => `\t${key.slice("user.".length)} = ${JSON.stringify(value)}\n`);
  Deno.writeTextFileSync(`${folder}/.gitconfig`, `[user]\n${author.join("")}`);
  for (const file of copied.filter((it) => statIfReachable(it)?.isFile)) {
    Deno.writeFileSync(`${folder}/${basename(file)}`, Deno.readFileSync(file), { mode: 0o600 });
  }
}
