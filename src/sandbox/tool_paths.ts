import { basename, dirname, resolve } from "pathe";
import { variable } from "../runtime/environment.ts";
import { interpreterLine } from "../runtime/files.ts";
import { canonicalPath, findProgram, isWithin } from "../runtime/paths.ts";
import { trailOf } from "../runtime/trail.ts";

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

const onPath = (): string[] =>
  (variable("PATH") ?? "").split(":").filter((it) => it.startsWith("/")).map((it) => resolve(it));

/** The folders on PATH that are not the system's, resolved. */
export const ownPathFolders = (): string[] =>
  onPath().map(canonicalPath).filter((path) => !SYSTEM.some((it) => isWithin(path, it)));

function forProgram(path: string | undefined): string[] {
  const real = path && canonicalPath(path);
  return real ? [path, ...withSupport(real, dirname(real))] : [];
}

/**
 * What a sandbox shows so that programs can run: the system, PATH, and the program with its
 * interpreter. A link or script that the agent could have made has no say in it.
 */
export function toolPaths(
  program: string,
  cwd: string,
  home: string | undefined,
  isWritable: (path: string) => boolean,
): string[] {
  const isTrusted = (path: string): boolean => !trailOf(path).steps.some(isWritable);
  const found = program.includes("/") ? resolve(cwd, program) : findProgram(program);
  const named = found && isTrusted(found) ? found : undefined;
  const interpreter = named && /^\s*(\/\S+)/.exec(interpreterLine(named))?.[1];
  const wide = ["/tmp", "/run", "/proc", "/dev", ...home ? [home] : []];
  return [
    ...SYSTEM,
    ...onPath().flatMap((folder) => withSupport(folder, folder)),
    ...forProgram(named),
    ...forProgram(interpreter),
  ]
    .filter((path) => isTrusted(path) && !wide.some((it) => isWithin(it, canonicalPath(path))));
}
