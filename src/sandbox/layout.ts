import { basename, dirname, resolve } from "pathe";
import { GlovesError } from "../core/errors.ts";
import { statIfReachable } from "../runtime/files.ts";
import { ancestors, canonicalPath, isWithin } from "../runtime/paths.ts";
import { trailOf } from "../runtime/trail.ts";
import { lstatIfPresent } from "../store/files/private_folder.ts";
import {
  type Guarded,
  inGit,
  inHome,
  inProject,
  isGitFolder,
  secretPaths,
} from "./guarded_paths.ts";
import { Mounts } from "./mounts.ts";
import type { Preset } from "./presets.ts";
import { isStandIn, type StandIn } from "./stand_ins.ts";
import { survey } from "./survey.ts";
import { toolPaths } from "./tool_paths.ts";

/** What the user asked a sandbox to hold. Paths are absolute. */
export interface Wishes {
  readonly cwd: string;
  readonly home: string | undefined;
  readonly program: string;
  readonly readable: readonly string[];
  readonly writable: readonly string[];
  readonly presets: readonly Preset[];
  readonly roots: readonly string[];
  /** Files that decide what gloves does the next time. */
  readonly inputs: readonly string[];
  /** gloves' own code. */
  readonly installation: readonly string[];
  readonly scratch: string;
}

export interface Layout {
  readonly mounts: Mounts;
  readonly standIns: readonly StandIn[];
  /** Resolved. */
  readonly writable: readonly string[];
}

const exists = (path: string): boolean => statIfReachable(path) !== undefined;

function showAsked(
  mounts: Mounts,
  path: string,
  mode: "ro" | "rw",
  secret: readonly string[],
): string {
  const trail = trailOf(path);
  const around = secret.find((it) => isWithin(trail.real, it));
  const fault = !exists(path) ? ["was not found", "Check the path"] : around
    ? [
      `is in ${around}, which a sandbox never shows`,
      "Work in another folder, and give keys through the proxy",
    ]
    : trail.real === "/" || /^\/(proc|sys|dev|run)$|^\/(proc|sys)\//.test(trail.real)
    ? ["would open the whole system", "Name the folders that the agent needs"]
    : statIfReachable(path)!.isSocket
    ? ["is a socket, which would lead out of the sandbox", "Use the proxy, or a named command"]
    : undefined;
  if (fault) {
    throw new GlovesError("E100", `${path} cannot be in the sandbox: it ${fault[0]}`, fault[1]);
  }
  mounts.show(trail, { mode });
  return trail.real;
}

/** Keeps a path from being changed. Gives the stand-in that this takes, if it takes one. */
function guard(
  mounts: Mounts,
  { path, text, always }: Guarded,
  mustHold: boolean,
): StandIn | undefined {
  const { links, real } = trailOf(path);
  const [loose] = links.find(([link]) => mounts.modeOf(link) === "rw") ?? [];
  if (loose && mustHold) {
    throw new GlovesError(
      "E100",
      `${loose} is a symlink that the agent could replace, and what it leads to runs outside the sandbox`,
      "Put the real file or folder in its place",
    );
  }
  if (mounts.modeOf(real) !== "rw") return undefined;
  const standIn = [...ancestors(real)].map((it) => ({
    path: it,
    text: it === real ? text : undefined,
  }))
    .findLast((it) =>
      mounts.modeOf(it.path) === "rw" && (!exists(it.path) || (always && isStandIn(it)))
    );
  if (!standIn) return void mounts.cover(real, { mode: "ro" });
  if (!always || !statIfReachable(dirname(standIn.path))?.isDirectory) return undefined;
  mounts.cover(
    standIn.path,
    standIn.text === undefined ? { mode: "hidden", isFolder: true } : { mode: "ro" },
  );
  return standIn;
}

/** Keeps stand-ins out of the agent's commits. */
function excludeFromGit(
  mounts: Mounts,
  standIns: readonly StandIn[],
  gits: readonly string[],
  scratch: string,
): void {
  for (const [index, git] of gits.entries()) {
    const [exclude, top] = [`${git}/info/exclude`, dirname(git)];
    const names = standIns.filter(({ path, text }) =>
      text && isWithin(path, top) && !isWithin(path, git)
    )
      .map(({ path }) => path.slice(top.length));
    if (
      names.length === 0 || canonicalPath(exclude) !== exclude || !lstatIfPresent(exclude)?.isFile
    ) continue;
    const source = `${scratch}/exclude-${index}`;
    Deno.writeTextFileSync(source, [Deno.readTextFileSync(exclude), ...names, ""].join("\n"));
    if (mounts.modeOf(exclude) === "rw") mounts.cover(exclude, { mode: "rw", source });
  }
}

/** Works out what the sandbox sees. Nothing outside `scratch` is changed yet. */
export async function layOut(wishes: Wishes): Promise<Layout> {
  const { cwd, home, presets, scratch } = wishes;
  const mounts = new Mounts();
  const secret = [...wishes.roots, ...secretPaths(home, cwd)].map(canonicalPath);
  const isSecret = (path: string): boolean => secret.some((it) => isWithin(path, it));
  const ofPresets = (kind: keyof Preset): string[] =>
    presets.flatMap((it) => home ? (it[kind] ?? []).map((path) => resolve(home, path)) : []).filter(
      exists,
    );

  const projects = [cwd, ...wishes.writable].map((path) => showAsked(mounts, path, "rw", secret));
  const writable = [
    ...projects,
    ...ofPresets("writable").map((path) => showAsked(mounts, path, "rw", secret)),
  ];
  const readable = [...wishes.readable, ...ofPresets("readable")].map((path) =>
    showAsked(mounts, path, "ro", secret)
  );
  const tools = [...toolPaths(wishes.program, cwd, home), ...wishes.installation].filter(exists)
    .map(trailOf);
  for (const trail of tools.filter(({ real }) => !isSecret(real))) {
    if (mounts.modeOf(trail.real)) mounts.showLinks(trail);
    else mounts.show(trail, { mode: "ro" });
  }

  const { sockets, roots, gits } = await survey([...writable, ...readable]);
  const hidden = [
    ...secret,
    ...roots.filter((it) => exists(`${it}/audit.key`)),
    ...sockets.map(canonicalPath),
  ];
  for (const path of hidden.sort((a, b) => a.length - b.length)) {
    const info = statIfReachable(path);
    const isShown = /^r[ow]$/.test(mounts.modeOf(path) ?? "");
    if (info && isShown && !isStandIn({ path })) {
      mounts.cover(path, { mode: "hidden", isFolder: info.isDirectory });
    }
  }

  const folders = projects.filter((path) => statIfReachable(path)!.isDirectory);
  const guarded = [
    ...folders.filter((it) => dirname(it) !== home || !basename(it).startsWith(".")).flatMap(
      inProject,
    ),
    ...[...gits, ...folders.filter(isGitFolder)].filter((it) =>
      mounts.modeOf(dirname(it)) === "rw" || mounts.has(it)
    ).flatMap(inGit),
    ...home ? inHome(home) : [],
  ].filter(({ path }) => !writable.includes(canonicalPath(path))).sort((a, b) =>
    a.path.length - b.path.length
  );
  const standIns = guarded.flatMap((it) =>
    guard(
      mounts,
      it,
      Boolean(it.always) || basename(it.path) === "config" || basename(it.path) === ".git",
    ) ?? []
  );
  for (const path of [...wishes.inputs, ...wishes.installation]) guard(mounts, { path }, false);
  excludeFromGit(mounts, standIns, gits, scratch);

  for (const [index, path] of ofPresets("copied").entries()) {
    const [trail, source] = [trailOf(path), `${scratch}/copy-${index}`];
    Deno.writeFileSync(source, Deno.readFileSync(path), { mode: 0o600 });
    mounts.show(trail, { mode: "rw", source });
  }
  mounts.cover(scratch, { mode: "ro" });
  return { mounts, standIns, writable };
}
