/** Agents' own folders and files, below the home folder. A `copied` file's changes are dropped. */
export const PRESETS = {
  claude: { writable: [".claude"], readable: [".local/share/claude"], copied: [".claude.json"] },
  codex: { writable: [".codex"], readable: [".agents"] },
  cursor: { writable: [".cursor", ".config/cursor"], readable: [".local/share/cursor-agent"] },
  openclaw: { writable: [".openclaw"], readable: [".agents"] },
  opencode: {
    writable: [".local/share/opencode", ".local/state/opencode"],
    readable: [".config/opencode", ".opencode", ".cache/opencode"],
  },
} as const satisfies Record<string, Preset>;

export interface Preset {
  readonly writable: readonly string[];
  readonly readable: readonly string[];
  readonly copied?: readonly string[];
}

export const PRESET_NAMES = Object.keys(PRESETS) as (keyof typeof PRESETS)[];

export const AGENT_FOLDERS: readonly string[] = Object.values(PRESETS).flatMap(({ writable }) =>
  writable
);
