import { variable } from "../../runtime/environment.ts";
import type { Enclosure } from "../../runtime/child/mod.ts";
import { quoted } from "../../runtime/child/shell.ts";
import { absolutePath, canonicalPath, isWithin, SYSTEM_PATH } from "../../runtime/paths.ts";
import { trailOf } from "../../runtime/trail.ts";
import { serveBroker } from "../../sandbox/broker_service.ts";
import { Bubblewrap, findBubblewrap } from "../../sandbox/bubblewrap.ts";
import { layOut } from "../../sandbox/layout.ts";
import { PRESETS } from "../../sandbox/presets.ts";
import { socketsIn } from "../../sandbox/sockets.ts";
import { placeStandIns } from "../../sandbox/stand_ins.ts";
import { requestLists } from "../approvals/terms.ts";
import type { Context } from "../command.ts";
import { brokerOver, openStore } from "../open_broker.ts";
import { warn } from "../output.ts";
import { sourceFiles, type SourceFlags } from "../run/source_flags.ts";
import { upstreamFiles, type UpstreamFlags } from "./flags.ts";

export interface SandboxFlags extends SourceFlags, UpstreamFlags {
  readonly mount: readonly string[];
  readonly "mount-rw": readonly string[];
  readonly preset: readonly (keyof typeof PRESETS)[];
}

export interface Sandbox extends Disposable {
  readonly enclosure: Enclosure;
  readonly env: Readonly<Record<string, string>>;
  /** Inherited variables that name what is not there. */
  readonly withhold: readonly string[];
}

const ABSENT = [
  "SSH_AUTH_SOCK",
  "GPG_AGENT_INFO",
  "DBUS_SESSION_BUS_ADDRESS",
  "XDG_RUNTIME_DIR",
  "DISPLAY",
  "WAYLAND_DISPLAY",
  "TMUX",
  "TMPDIR",
  "GLOVES_ROOT",
  "GLOVES_CONFIG",
];

/** Makes all that a sandbox needs, in and around the private folder `context.scratch`. */
export async function openSandbox(
  program: string,
  flags: SandboxFlags,
  roots: readonly Context[],
): Promise<Sandbox> {
  const [context] = roots;
  const { settings, scratch, self, paths: installation } = context;
  const { cwd, agent, configPath, ruleFiles } = settings;
  const bwrap = findBubblewrap();
  const home = variable("HOME")?.startsWith("/") ? canonicalPath(variable("HOME")!) : undefined;
  const absolute = (paths: readonly string[]): string[] =>
    paths.map((path) => absolutePath(path, cwd));
  const { mounts, standIns, writable } = await layOut({
    cwd,
    home,
    program,
    readable: absolute(flags.mount),
    writable: absolute(flags["mount-rw"]),
    presets: flags.preset.map((name) => PRESETS[name]),
    roots: roots.map((it) => it.settings.root),
    inputs: [
      ...configPath ? [configPath] : [],
      ...ruleFiles,
      ...sourceFiles(flags, cwd),
      ...upstreamFiles(flags, cwd),
    ],
    installation,
    scratch,
  });
  if (home && writable.some((folder) => isWithin(home, folder))) {
    warn(
      "the sandbox can write to your home folder, where many files run later; start it in a project's folder",
    );
  }
  if (home) mounts.showLinks(trailOf(variable("HOME")!));
  Deno.mkdirSync(`${scratch}/bin`);
  Deno.writeTextFileSync(
    `${scratch}/bin/gloves`,
    `#!/bin/sh\nexec ${self.map(quoted).join(" ")} "$@"\n`,
    { mode: 0o700 },
  );

  using parts = new DisposableStack();
  const socket = socketsIn(scratch).broker;
  const broker = brokerOver(openStore(settings, false), settings, context, "sandbox", writable);
  parts.use(
    serveBroker(socket, {
      broker,
      agent,
      requestDays: settings.defaults.secret_ttl_days,
      lists: requestLists(),
    }),
  );
  parts.use(await placeStandIns(standIns));
  const empty = ["/tmp", "/var/tmp", ...home ? [home] : []].flatMap((folder) => ["--dir", folder]);
  const args = [...empty, ...mounts.toArguments(), "--chdir", cwd];
  const enclosure = parts.use(new Bubblewrap({ bwrap, scratch, args }));
  const env = { GLOVES_SOCKET: socket, GLOVES_AGENT: agent };
  // Not among the program's own, which are set too late for finding it.
  Deno.env.set("PATH", `${scratch}/bin:${variable("PATH") ?? SYSTEM_PATH}`);
  const kept = parts.move();
  return { enclosure, env, withhold: ABSENT, [Symbol.dispose]: () => kept.dispose() };
}
