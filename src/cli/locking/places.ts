import { basename, dirname, join } from "pathe";
import { FILES_NAMESPACE } from "../../core/files/name.ts";
import { isObject, parseObject } from "../../core/json.ts";
import { statIfReachable } from "../../runtime/files.ts";
import { absolutePath, ancestors, canonicalPath } from "../../runtime/paths.ts";

export const LIST_FILE = ".glovesfiles";

/** Where `unlock --force` keeps what it found in the file's place. */
export const keptPath = (path: string): string => `${path}.gloves-kept`;

/** One spelling for a file's place. If the file is itself a link, that is not followed. */
export function placeOf(arg: string, cwd: string): string {
  const path = absolutePath(arg, cwd);
  return join(canonicalPath(dirname(path)), basename(path));
}

/** The nearest folder with a `.glovesfiles`. */
export const listFolder = (cwd: string): string | undefined =>
  [...ancestors(canonicalPath(cwd))].find((folder) =>
    statIfReachable(join(folder, LIST_FILE))?.isFile
  );

/** The places that `files status` will look at. Unchecked, since they are only granted for reading. */
export function recordedPlaces(root: string): string[] {
  try {
    const folder = `${root}/meta/${FILES_NAMESPACE}`;
    return [...Deno.readDirSync(folder)].filter(({ isFile }) => isFile).flatMap(({ name }) => {
      const { locked_file: file } = parseObject(Deno.readFileSync(`${folder}/${name}`)) ?? {};
      return isObject(file) && typeof file.path === "string" ? [file.path] : [];
    });
  } catch {
    return [];
  }
}
