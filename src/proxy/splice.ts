import { type Duplex, pipeline } from "node:stream";

export type Rewrite = (source: AsyncIterable<Uint8Array>) => AsyncIterable<Uint8Array>;

/** Joins two sockets. Each side's end is passed on, and a failure of either ends both. */
export function splice(near: Duplex, far: Duplex, outward?: Rewrite, inward?: Rewrite): void {
  const settle = (error: unknown): void => {
    if (!error) return;
    near.destroy();
    far.destroy();
  };
  for (const [from, to, rewrite] of [[near, far, outward], [far, near, inward]] as const) {
    if (rewrite) pipeline(rewrite(from.iterator({ destroyOnReturn: false })), to, settle);
    else pipeline(from, to, settle);
  }
}
