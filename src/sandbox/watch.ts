import { lstatIfPresent } from "../store/files/private_folder.ts";

const INTERVAL_MS = 1000;

function identityOf(path: string): string | undefined {
  try {
    const info = lstatIfPresent(path);
    return info && `${info.ino} ${info.birthtime?.getTime()}`;
  } catch {
    return undefined;
  }
}

/** A cover is on a file, not on its name. This tells of each that is replaced or removed from outside. */
export function watchCovers(paths: readonly string[], onLost: (path: string) => void): Disposable {
  const known = new Map(paths.map((path) => [path, identityOf(path)]));
  const timer = setInterval(() => {
    for (const [path, identity] of known) {
      if (identityOf(path) !== identity && known.delete(path)) onLost(path);
    }
  }, INTERVAL_MS);
  return { [Symbol.dispose]: () => clearInterval(timer) };
}
