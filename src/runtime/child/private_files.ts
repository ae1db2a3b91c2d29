export interface PrivateFile {
  /** How its path ends, since some programs go by the extension. */
  readonly name: string;
  readonly bytes: Uint8Array;
}

interface PrivateFiles extends Disposable {
  /** By variable. */
  readonly paths: Readonly<Record<string, string>>;
}

/** Outside our session, so that it lives to remove the folder however we die. */
function startJanitor(folder: string): Deno.ChildProcess | undefined {
  if (Deno.build.os === "windows") return undefined;
  return new Deno.Command("/bin/sh", {
    args: ["-c", `read -r _; rm -rf -- "$0"`, folder],
    clearEnv: true,
    detached: true,
    stdin: "piped",
    stdout: "null",
    stderr: "null",
  }).spawn();
}

/** A new folder that only this user can enter, and that is gone afterwards. */
export function makePrivateFolder(folder: string): Disposable {
  Deno.mkdirSync(folder, { mode: 0o700 });
  const janitor = startJanitor(folder);
  return {
    [Symbol.dispose]() {
      try {
        Deno.removeSync(folder, { recursive: true });
      } catch {
        // The program has removed it, or the janitor will.
      }
      janitor?.stdin.close().catch(() => {});
    },
  };
}

/** Writes each value to a file of its own in a private folder. */
export function writePrivateFiles(
  { folder, contents }: { folder: string; contents: ReadonlyMap<string, PrivateFile> },
): PrivateFiles {
  const made = makePrivateFolder(folder);
  const paths = [...contents].map(([variable, { name, bytes }], index) => {
    const path = `${folder}/${index}-${name}`;
    Deno.writeFileSync(path, bytes, { createNew: true, mode: 0o600 });
    return [variable, path];
  });
  return { ...made, paths: Object.fromEntries(paths) };
}
