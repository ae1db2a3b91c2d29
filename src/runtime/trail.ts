import { dirname } from "pathe";

/** How a path leads to where it does. */
export interface Trail {
  /** Every place on the way, with no link above it. Whoever can change one can change the end. */
  readonly steps: readonly string[];
  readonly links: readonly (readonly [path: string, target: string])[];
  readonly real: string;
}

const MAX_LINKS = 40;

function linkTarget(path: string): string | undefined {
  try {
    return Deno.readLinkSync(path);
  } catch {
    return undefined;
  }
}

/** Follows an absolute path as the system would. What does not exist is taken as it is written. */
export function trailOf(path: string): Trail {
  const [steps, links] = [[] as string[], [] as [string, string][]];
  const waiting = path.split("/");
  let real = "/";
  for (let segment; (segment = waiting.shift()) !== undefined;) {
    if (segment === "" || segment === ".") continue;
    const next = segment === ".." ? dirname(real) : `${real === "/" ? "" : real}/${segment}`;
    steps.push(next);
    const target = links.length < MAX_LINKS ? linkTarget(next) : undefined;
    if (target === undefined) real = next;
    else {
      links.push([next, target]);
      waiting.unshift(...target.split("/"));
      if (target.startsWith("/")) real = "/";
    }
  }
  return { steps, links, real };
}
