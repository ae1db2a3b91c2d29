import { dirname, join } from "pathe";
import { AUTHORITY_FILE } from "../core/authority.ts";
import { GlovesError } from "../core/errors.ts";
import { isObject, parseObject } from "../core/json.ts";
import { mayRead, statIfReachable } from "../runtime/files.ts";
import { absolutePath, ancestors, canonicalPath } from "../runtime/paths.ts";
import { lstatIfPresent } from "../store/files/private_folder.ts";
import { CONFIG_FILE, DEFAULTS } from "./defaults.ts";
import type { ConfigData } from "./schema.ts";

export interface LoadedConfig {
  readonly path: string;
  readonly data: ConfigData;
}

/** The parser and schema load only when there is a file to read. */
export async function loadConfig(path: string): Promise<LoadedConfig> {
  const info = lstatIfPresent(path);
  if (info) return { path, data: (await import("./file.ts")).loadConfigFile(path, info) };
  throw new GlovesError(
    "E100",
    `the config file ${path} does not exist`,
    "Check --config and GLOVES_CONFIG, or pass --no-config",
  );
}

/** The path of the nearest config file in or above `start`. */
export function findConfig(start: string, warn: (message: string) => void): string | undefined {
  for (const folder of ancestors(start)) {
    const path = join(folder, CONFIG_FILE);
    if (!mayRead(path)) {
      warn(
        `no config is looked for outside the folders that --allow-read grants; pass --config or --no-config`,
      );
      continue;
    }
    const info = lstatIfPresent(path);
    if (info?.isSymlink) {
      warn(`${path} is a symlink, so it is not loaded; put the file itself there`);
    } else if (info) return path;
  }
  return undefined;
}

export const rootOf = ({ path, data }: LoadedConfig): string =>
  absolutePath(data.paths?.root ?? DEFAULTS.root, dirname(path));

export const namesRoot = (config: LoadedConfig, root: string): boolean =>
  canonicalPath(rootOf(config)) === canonicalPath(root);

/**
 * The nearest default root in or above `cwd`, or where a new one would go. One above must have the
 * same owner as `cwd`, so that nobody can plant a root in a shared folder such as /tmp.
 */
export function findDefaultRoot(cwd: string): string {
  const owner = statIfReachable(cwd)?.uid;
  for (const folder of ancestors(cwd)) {
    const root = join(folder, DEFAULTS.root);
    const info = statIfReachable(root);
    if (info?.isDirectory && (folder === cwd || info.uid === owner)) return root;
  }
  return join(cwd, DEFAULTS.root);
}

/**
 * The root's pinned config, for its defaults alone, which any flag overrides anyway. Its rules are
 * the broker's to authenticate and enforce.
 */
export function pinnedDefaults(root: string): Partial<ConfigData> {
  try {
    const { pinned } = parseObject(Deno.readTextFileSync(`${root}/${AUTHORITY_FILE}`)) ?? {};
    return isObject(pinned) && isObject(pinned.config) ? pinned.config : {};
  } catch {
    return {};
  }
}
