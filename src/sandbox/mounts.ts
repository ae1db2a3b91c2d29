import { dirname } from "pathe";
import { ancestors, isWithin } from "../runtime/paths.ts";
import type { Trail } from "../runtime/trail.ts";

/** `hidden` is covered with nothing. */
export type Mount = { readonly mode: "ro" | "rw" } | {
  readonly mode: "hidden";
  readonly isFolder: boolean;
};

/** The file system that a sandbox sees. All else is absent, and what it writes there is dropped. */
export class Mounts {
  readonly #mounts = new Map<string, Mount>();
  readonly #links = new Map<string, string>();

  /** What the nearest mount at or above a resolved path makes of it. */
  modeOf(path: string): Mount["mode"] | undefined {
    for (const folder of ancestors(path)) {
      if (this.#mounts.has(folder)) return this.#mounts.get(folder)!.mode;
    }
    return undefined;
  }

  has(path: string): boolean {
    return this.#mounts.has(path);
  }

  /** The paths that are guarded or hidden within a writable mount. */
  get covers(): string[] {
    return [...this.#mounts].filter(([path, { mode }]) =>
      mode !== "rw" && this.modeOf(dirname(path)) === "rw"
    ).map(([path]) => path);
  }

  /** Shows a path, and the links that lead to it. */
  show(trail: Trail, mount: Mount): void {
    this.showLinks(trail);
    this.cover(trail.real, mount);
  }

  showLinks({ links }: Trail): void {
    for (const [path, target] of links) this.#links.set(path, target);
  }

  /**
   * Mounts over a path so that it stays there. A folder above it could be renamed, mount and all, and
   * another made in its place, unless that folder is a mount too.
   */
  cover(path: string, mount: Mount): void {
    for (const folder of ancestors(dirname(path))) {
      if (this.modeOf(folder) === "rw" && !this.has(folder)) {
        this.#mounts.set(folder, { mode: "rw" });
      }
    }
    this.#mounts.set(path, mount);
  }

  /** For bubblewrap, which applies them in order. */
  toArguments(): string[] {
    const ordered = [...this.#mounts].sort(([a], [b]) => a.length - b.length);
    const hidden = ordered.flatMap(([path, mount]) =>
      mount.mode === "hidden" && mount.isFolder ? [path] : []
    );
    return [
      ...ordered.flatMap(([path, mount]) => {
        if (mount.mode !== "hidden") {
          return [mount.mode === "rw" ? "--bind" : "--ro-bind", path, path];
        }
        return mount.isFolder ? ["--tmpfs", path] : ["--ro-bind", "/dev/null", path];
      }),
      ...[...this.#links].filter(([path]) =>
        !this.modeOf(path) && !["/proc", "/dev"].some((it) => isWithin(path, it))
      )
        .flatMap(([path, target]) => ["--symlink", target, path]),
      ...hidden.flatMap((path) => ["--remount-ro", path]),
    ];
  }
}
