import { VAULT_NEEDS } from "../../config/vault_mode.ts";
import { GlovesError } from "../../core/errors.ts";
import { PASS_NEEDS } from "../../drivers/pass_needs.ts";
import { variable } from "../../runtime/environment.ts";
import { absolutePath, canonicalPath } from "../../runtime/paths.ts";
import { ASKING_FLAGS, LIST_VARIABLES, OPERATOR_FLAGS, operatorNeeds } from "../approvals/flags.ts";
import { type Command, command, type Needs } from "../command.ts";

const handlers = () => import("../handlers/vaults.ts");

const VAULT = { name: "VAULT", about: "The vault" } as const;

const MOUNT_FLAGS = {
  ttl: { value: "DURATION", about: "How long it stays mounted, like 30m (default: 1h)" },
  mountpoint: { value: "FOLDER", about: "Where to mount it (default: mnt/VAULT in the root)" },
  reason: ASKING_FLAGS.reason,
  wait: ASKING_FLAGS.wait,
} as const;

const WATCHING: Needs = { root: "use", ...VAULT_NEEDS, self: true };

function mountNeeds(mountpoint: string | undefined, cwd: string): Needs {
  const folders = mountpoint === undefined ? [] : [canonicalPath(absolutePath(mountpoint, cwd))];
  return {
    ...WATCHING,
    read: folders,
    write: folders,
    paths: folders,
    programs: [...VAULT_NEEDS.programs, ...PASS_NEEDS.programs],
    env: [...VAULT_NEEDS.env, ...PASS_NEEDS.env, ...LIST_VARIABLES],
  };
}

function extpassVariable(name: string): string {
  const value = variable(name);
  if (value) return value;
  throw new GlovesError(
    "E100",
    `missing required environment variable: ${name}`,
    "Use `gloves get`",
  );
}

export const VAULT_COMMANDS: readonly Command[] = [
  command({
    path: "vault init",
    summary: "Make an encrypted folder",
    details: "A human's vault takes its password from the pass entry vault/VAULT.",
    args: [VAULT],
    flags: {
      owner: { choices: ["agent", "human"], required: true, about: "Whose password opens it" },
      ...OPERATOR_FLAGS,
    },
    needs({ flags }, { cwd }) {
      const needs = operatorNeeds(flags, cwd, true);
      return {
        ...needs,
        root: "create",
        programs: [...VAULT_NEEDS.programs, ...PASS_NEEDS.programs],
      };
    },
    load: async () => (await handlers()).init,
  }),
  command({
    path: "vault mount",
    summary: "Mount a vault for a limited time, or renew its mount",
    args: [VAULT],
    flags: MOUNT_FLAGS,
    needs: ({ flags }, { cwd }) => mountNeeds(flags.mountpoint, cwd),
    load: async () => (await handlers()).mount,
  }),
  command({
    path: "vault unmount",
    summary: "Unmount a vault",
    args: [VAULT],
    needs: { root: "use", ...VAULT_NEEDS },
    load: async () => (await handlers()).unmount,
  }),
  command({
    path: "vault exec",
    summary: "Mount a vault, run a program, and unmount it",
    details: "The program finds the folder in GLOVES_VAULT_PATH. Its output is not redacted.",
    args: [VAULT, { name: "COMMAND", about: "The program and its arguments", takes: "command" }],
    flags: MOUNT_FLAGS,
    needs: ({ flags }, { cwd }) => ({ ...mountNeeds(flags.mountpoint, cwd), run: true, env: true }),
    load: async () => (await handlers()).exec,
  }),
  command({
    path: "vault status",
    summary: "Show which vaults are mounted, as JSON",
    needs: WATCHING,
    load: async () => (await handlers()).status,
  }),
  command({
    path: "vault list",
    summary: "List the vaults, as JSON",
    needs: { root: "use", lookFor: VAULT_NEEDS.programs },
    load: async () => (await handlers()).list,
  }),
  command({
    path: "vault ask-file",
    summary: "Print a request to the agent that has a vault mounted, for one file from it",
    args: [VAULT],
    flags: {
      file: { value: "PATH", required: true, about: "The file, within the vault" },
      "trusted-agent": { value: "AGENT", required: true, about: "Who holds the mount" },
      requester: { value: "AGENT", about: "Who wants the file (default: --agent)" },
      reason: { value: "TEXT", about: "Why" },
    },
    needs: WATCHING,
    load: async () => (await handlers()).askFile,
  }),
  command({
    path: "vault watch",
    summary: "Unmount a vault when its time is up",
    hidden: true,
    standalone: true,
    args: [VAULT],
    needs: { root: "use", ...VAULT_NEEDS },
    load: async () => (await handlers()).watch,
  }),
  command({
    path: "extpass-get",
    summary: "Print a secret for gocryptfs -extpass: a read like any other",
    hidden: true,
    args: [{ name: "NAME", about: "The secret" }],
    overrides: () => ({
      root: extpassVariable("GLOVES_EXTPASS_ROOT"),
      agent: extpassVariable("GLOVES_EXTPASS_AGENT"),
    }),
    needs: { root: "use", ...PASS_NEEDS },
    load: async () => (await import("../handlers/get.ts")).extpassGet,
  }),
];
