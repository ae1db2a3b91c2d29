import { basename, dirname, resolve } from "pathe";
import { variable } from "../runtime/environment.ts";
import { canonicalPath, findProgram, isWithin } from "../runtime/paths.ts";

const SYSTEM = [
  "/usr",
  "/bin",
  "/sbin",
  "/lib",
  "/lib32",
  "/lib64",
  "/libx32",
  "/etc",
  "/opt",
  "/nix/store",
];

/** What a `bin` folder's programs need from beside it. The rest of its parent may be anything. */
const BESIDE_BIN = [
  "lib",
  "lib64",
  "libexec",
  "include",
  "versions",
  "version",
  "plugins",
  "pyvenv.cfg",
];

function withSupport(path: string, folder: string): string[] {
  const packages = /^.*?\/node_modules(?=\/)/.exec(path)?.[0];
  const beside = /^(bin|shims)$/.test(basename(folder))
    ? BESIDE_BIN.map((it) => `${dirname(folder)}/${it}`)
    : [];
  return [packages ?? path, ...beside];
}

/** What a sandbox shows so that programs can run: the system, PATH, and the program itself. */
export function toolPaths(program: string, cwd: string, home: string | undefined): string[] {
  const onPath = (variable("PATH") ?? "").split(":").filter((it) => it.startsWith("/")).map((it) =>
    resolve(it)
  );
  const named = program.includes("/") ? resolve(cwd, program) : findProgram(program);
  const real = named && canonicalPath(named);
  return [
    ...SYSTEM,
    ...onPath.flatMap((folder) => withSupport(folder, folder)),
    ...real ? [named, ...withSupport(real, dirname(real))] : [],
  ].filter((path) =>
    !["/tmp", "/run", "/proc", "/dev", ...home ? [home] : []].some((it) =>
      isWithin(it, canonicalPath(path))
    )
  );
}
