import { dirname, resolve } from "pathe";
import { variable } from "../runtime/environment.ts";
import { statIfReachable } from "../runtime/files.ts";
import type { StandIn } from "./stand_ins.ts";

/** A path that stays as it is. With `always`, one that is absent cannot be made either. */
export interface Guarded extends StandIn {
  readonly always?: true;
}

const present = (base: string, ...paths: string[]): Guarded[] =>
  paths.map((it) => ({ path: resolve(base, it) }));
const folders = (base: string, ...paths: string[]): Guarded[] =>
  present(base, ...paths).map((it) => ({ ...it, always: true }));
const files = (base: string, text: string, ...paths: string[]): Guarded[] =>
  folders(base, ...paths).map((it) => ({ ...it, text }));

const NO_SETTINGS = "{}\n";

const SECRET_IN_HOME = [
  ".openclaw/secrets",
  ".password-store",
  ".gnupg",
  ".ssh",
  ".aws",
  ".azure",
  ".config/gcloud",
  ".config/doctl",
  ".config/gh",
  ".config/glab-cli",
  ".config/op",
  ".config/sops",
  ".config/git/credentials",
  ".kube",
  ".oci",
  ".docker",
  ".terraform.d",
  ".vault-token",
  ".netrc",
  ".git-credentials",
  ".npmrc",
  ".pypirc",
  ".pgpass",
  ".cargo/credentials.toml",
  ".local/share/keyrings",
];

const SECRET_BY_VARIABLE = [
  "PASSWORD_STORE_DIR",
  "GNUPGHOME",
  "AWS_SHARED_CREDENTIALS_FILE",
  "AZURE_CONFIG_DIR",
  "CLOUDSDK_CONFIG",
  "GOOGLE_APPLICATION_CREDENTIALS",
  "KUBECONFIG",
  "XDG_RUNTIME_DIR",
];

/** What a sandbox never shows, wherever it lies. */
export const secretPaths = (home: string | undefined, cwd: string): string[] => [
  ...home ? SECRET_IN_HOME.map((path) => resolve(home, path)) : [],
  ...SECRET_BY_VARIABLE.flatMap((name) => variable(name)?.split(":").filter(Boolean) ?? []).map((
    it,
  ) => resolve(cwd, it)),
  ...[
    "shadow",
    "shadow-",
    "gshadow",
    "gshadow-",
    "ssh",
    "ssl/private",
    "pki/tls/private",
    "letsencrypt",
  ].map((it) => `/etc/${it}`),
];

/** What gloves, an agent's host or an editor would act on in a project's folder. */
export const inProject = (folder: string): Guarded[] => [
  ...folders(
    folder,
    ".gloves.toml",
    ".openclaw",
    ".claude",
    ".codex",
    ".cursor",
    ".gemini",
    ".opencode",
    ".vscode",
  ),
  ...files(folder, `{"mcpServers": {}}\n`, ".mcp.json"),
  ...files(folder, NO_SETTINGS, "opencode.json", "opencode.jsonc"),
  ...statIfReachable(`${folder}/.git`) ? [] : folders(folder, ".git"),
  ...present(folder, ".husky", ".githooks", ".pre-commit-config.yaml", "lefthook.yml", ".envrc"),
];

/** The same for a user's own settings, should a writable folder hold them. */
export const inHome = (home: string): Guarded[] => [
  ...files(
    home,
    NO_SETTINGS,
    ".claude/settings.json",
    ".claude/settings.local.json",
    ".codex/hooks.json",
    ".cursor/mcp.json",
    ".openclaw/openclaw.json",
  ),
  ...files(home, `{"version": 1, "hooks": {}}\n`, ".cursor/hooks.json"),
  ...files(home, "\n", ".codex/config.toml"),
  ...folders(home, ".ssh", ".openclaw/secrets", ".openclaw/hooks", ".openclaw/extensions"),
  ...folders(
    home,
    ...["hooks", "plugins", "agents", "commands", "skills"].map((it) => `.claude/${it}`),
  ),
  ...present(home, ".claude.json", ".claude/local", ".gitconfig", ".config", ".local/bin", "bin"),
  ...present(
    home,
    ".profile",
    ".bashrc",
    ".bash_profile",
    ".bash_login",
    ".zshenv",
    ".zprofile",
    ".zshrc",
  ),
];

function subfolders(folder: string): string[] {
  if (!statIfReachable(folder)?.isDirectory) return [];
  return [...Deno.readDirSync(folder)].filter(({ isDirectory }) => isDirectory).map(({ name }) =>
    `${folder}/${name}`
  );
}

export const isGitFolder = (folder: string): boolean =>
  Boolean(statIfReachable(`${folder}/HEAD`) && statIfReachable(`${folder}/config`));

const inModules = (folder: string): Guarded[] =>
  subfolders(folder).flatMap((it) => isGitFolder(it) ? inGit(it) : inModules(it));

/** For a `.git`, which may be a file that names the real one. */
export function inGit(git: string): Guarded[] {
  if (!statIfReachable(git)?.isDirectory) return present(git, ".");
  if (!isGitFolder(git)) return folders(git, ".");
  const config = Deno.readTextFileSync(`${git}/config`);
  const named = (key: string): string[] =>
    [...config.matchAll(new RegExp(`^\\s*${key}\\s*=\\s*"?([^"\\n]*?)"?\\s*$`, "gim"))].map((
      [, path],
    ) => path);
  return [
    ...present(git, "config", "worktrees"),
    ...folders(git, "hooks"),
    // It would have git read another folder's config and hooks.
    ...files(git, ".\n", "commondir"),
    ...(/worktreeconfig/i.test(config) ? files(git, "\n", "config.worktree") : []),
    ...folders(dirname(git), ...named("hooksPath")),
    ...files(git, "\n", ...named("path").filter((it) => !it.startsWith("~"))),
    ...inModules(`${git}/modules`),
  ];
}
