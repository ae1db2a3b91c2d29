import { launcherPath } from "./environment.ts";
import { PERMISSIONS } from "./plan.ts";

/** The command that starts this same gloves, with the permissions that this one was started with. */
export function selfCommand(): string[] {
  if (Deno.build.standalone) return [Deno.execPath()];
  const launcher = launcherPath();
  if (launcher) return [launcher];
  // Under a plain `deno run`. A process that may start Deno may give it any flags already.
  const flags = PERMISSIONS.map((name) => `--allow-${name}`);
  return [
    Deno.execPath(),
    "run",
    "--no-prompt",
    "--unstable-worker-options",
    ...flags,
    Deno.mainModule,
  ];
}

/** The files and folders that `selfCommand` runs from. */
export function installation(): string[] {
  if (Deno.build.standalone) return [Deno.execPath()];
  const library = decodeURIComponent(new URL("..", Deno.mainModule).pathname);
  return [...new Set([selfCommand()[0], library, Deno.execPath()])];
}
