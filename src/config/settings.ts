import { dirname, resolve } from "pathe";
import { GlovesError } from "../core/errors.ts";
import type { JsonObject } from "../core/json.ts";
import { type AgentId, DEFAULT_AGENT, parseAgentId } from "../core/names.ts";
import { type Policy, rulesOf } from "../core/policy.ts";
import { variable } from "../runtime/environment.ts";
import { absolutePath, canonicalPath } from "../runtime/paths.ts";
import { DEFAULTS, type VaultMode } from "./defaults.ts";
import {
  findConfig,
  findDefaultRoot,
  loadConfig,
  type LoadedConfig,
  namesRoot,
  pinnedDefaults,
  rootOf,
} from "./discovery.ts";
import type { ConfigData } from "./schema.ts";

/** The global flags that bear on settings. */
export interface Overrides {
  readonly root?: string;
  readonly agent?: string;
  readonly config?: string;
  readonly "no-config"?: boolean;
  readonly "vault-mode"?: VaultMode;
}

export type ConfigSource = "flag" | "env" | "discovered" | "none";

/** Flags, variables, config and defaults, resolved. Plain data, with every path absolute. */
export interface Settings {
  readonly cwd: string;
  /** As the user would write it. */
  readonly root: string;
  /** With its links resolved: what is granted and opened. */
  readonly realRoot: string;
  readonly agent: AgentId;
  readonly configPath: string | null;
  readonly configSource: ConfigSource;
  readonly vaultMode: VaultMode;
  readonly daemon: typeof DEFAULTS.daemon;
  readonly defaults: typeof DEFAULTS.defaults;
  readonly privatePaths: Readonly<Record<string, string>>;
  readonly agents: NonNullable<ConfigData["agents"]>;
  readonly policy: Policy;
  /** What `config pin` would copy: all of the file but where the root is. */
  readonly pinnable: JsonObject;
}

/** A blank flag or variable is usually an unset shell variable: falling back would hide that. */
function chosen(flag: string, value: string | undefined, name: string): string | undefined {
  const text = value ?? variable(name);
  if (text?.trim() !== "") return text;
  const source = value === undefined ? name : flag;
  throw new GlovesError("E100", `${source} cannot be empty`, "Give it a value, or leave it out");
}

function selectConfig(
  overrides: Overrides,
  starts: readonly string[],
  warn: (message: string) => void,
): { path?: string; source: ConfigSource } {
  if (overrides["no-config"]) return { source: "none" };
  const named = chosen("--config", overrides.config, "GLOVES_CONFIG");
  if (named) {
    return { path: absolutePath(named, starts[0]), source: overrides.config ? "flag" : "env" };
  }
  for (const start of starts) {
    const path = findConfig(start, warn);
    if (path) return { path, source: "discovered" };
  }
  return { source: "none" };
}

/** The config above a root that names it. Changing folder or --no-config does not shed its rules. */
async function configOfRoot(root: string, loaded?: string): Promise<LoadedConfig | undefined> {
  const path = findConfig(root, () => {});
  const config = path && path !== loaded ? await loadConfig(path) : undefined;
  return config && namesRoot(config, root) ? config : undefined;
}

function privatePathsOf({ path, data }: LoadedConfig): Record<string, string> {
  const resolved = Object.entries(data.private_paths ?? {})
    .map(([alias, value]) => [alias, canonicalPath(absolutePath(value, dirname(path)))]);
  return Object.fromEntries(resolved);
}

export async function resolveSettings(
  overrides: Overrides,
  warn: (message: string) => void,
): Promise<Settings> {
  const cwd = resolve(Deno.cwd());
  const namedRoot = chosen("--root", overrides.root, "GLOVES_ROOT");
  const chosenRoot = namedRoot && absolutePath(namedRoot, cwd);
  const warnings = new Set<string>();
  const starts = chosenRoot ? [cwd, chosenRoot] : [cwd];
  const { path, source } = selectConfig(overrides, starts, (message) => warnings.add(message));
  warnings.forEach((message) => warn(message));

  const config = path ? await loadConfig(path) : undefined;
  const root = chosenRoot ?? (config ? rootOf(config) : findDefaultRoot(cwd));
  const explicit = source === "flag" || source === "env";
  const inherited = explicit ? undefined : await configOfRoot(root, path);
  const realRoot = canonicalPath(root);
  const pinned = pinnedDefaults(realRoot);
  const defaults = { ...DEFAULTS.defaults, ...pinned.defaults, ...config?.data.defaults };
  const privatePaths = config ? privatePathsOf(config) : {};
  const { paths: _paths, ...portable } = config?.data ?? {};
  return {
    cwd,
    root,
    realRoot,
    agent: parseAgentId(chosen("--agent", overrides.agent, "GLOVES_AGENT") ?? defaults.agent_id),
    configPath: path ?? null,
    configSource: source,
    vaultMode: overrides["vault-mode"] ?? config?.data.vault?.mode ?? pinned.vault?.mode ?? "auto",
    daemon: { ...DEFAULTS.daemon, ...pinned.daemon, ...config?.data.daemon },
    defaults,
    privatePaths,
    agents: config?.data.agents ?? {},
    policy: [config, inherited].flatMap((it) => it ? [rulesOf(it.path, it.data)] : []),
    pinnable: { ...portable, ...config?.data.private_paths && { private_paths: privatePaths } },
  };
}

/** For a command that reads no config and opens no root. */
export function standaloneSettings(): Settings {
  return {
    cwd: "/",
    root: DEFAULTS.root,
    realRoot: DEFAULTS.root,
    agent: DEFAULT_AGENT,
    configPath: null,
    configSource: "none",
    vaultMode: "auto",
    daemon: DEFAULTS.daemon,
    defaults: DEFAULTS.defaults,
    privatePaths: {},
    agents: {},
    policy: [],
    pinnable: {},
  };
}
