import { absolutePath } from "../../runtime/paths.ts";
import { type Command, command } from "../command.ts";

const handlers = () => import("../handlers/audit.ts");

export const AUDIT_COMMANDS: readonly Command[] = [
  command({
    path: "audit",
    summary: "Show the audit log",
    examples: ["gloves audit --secret 'prod/*' --since 2h", "gloves audit --follow"],
    flags: {
      limit: { value: "N", about: "Show the last N records, or all for 0 (default: 50)" },
      secret: { value: "PATTERN", about: "Only records of this secret, or of namespace/*" },
      by: { value: "AGENT", about: "Only what this agent did" },
      since: { value: "WHEN", about: "Only since a time (2026-03-01T09:00Z) or so long ago (2h)" },
      follow: { about: "Keep printing new records; with --json, one object a line" },
    },
    needs: { root: "use" },
    load: async () => (await handlers()).show,
  }),
  command({
    path: "audit verify",
    summary: "Check that no audit record was edited, removed, reordered or cut off",
    flags: {
      checkpoint: { value: "FILE", about: "Also check against a checkpoint; - is stdin" },
      from: { value: "RECORD", about: "Pass over breaks before this record, once looked into" },
    },
    needs: ({ flags: { checkpoint } }, { cwd }) => ({
      root: "use",
      read: checkpoint && checkpoint !== "-" ? [absolutePath(checkpoint, cwd)] : [],
    }),
    load: async () => (await handlers()).verify,
  }),
  command({
    path: "audit checkpoint",
    summary: "Print a signed head of the audit log, to keep elsewhere",
    examples: ["gloves audit checkpoint > /mnt/other-disk/gloves-checkpoint.json"],
    needs: { root: "use" },
    load: async () => (await handlers()).checkpoint,
  }),
];
