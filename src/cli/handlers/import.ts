import { basename, relative } from "pathe";
import type { ImportItem, ImportStatus } from "../../core/broker.ts";
import { GlovesError } from "../../core/errors.ts";
import { parseSecretName, parseTag } from "../../core/names.ts";
import type { Use } from "../../core/policy.ts";
import { Secret } from "../../core/secret.ts";
import { parseTtlDays } from "../../core/time.ts";
import { statIfReachable } from "../../runtime/files.ts";
import type { OperatorFlags } from "../approvals/flags.ts";
import { asOperator } from "../approvals/operator_key.ts";
import type { Context, Input, Outcome } from "../command.ts";
import { readEnvFile } from "../env_file.ts";
import {
  asSegment,
  type Candidate,
  candidatesIn,
  type SourceFile,
} from "../importing/candidates.ts";
import { rewriteFile, warnIfTracked } from "../importing/rewriting.ts";
import { note, warn } from "../output.ts";
import { canPrompt } from "../prompt.ts";
import { refusalsOf } from "../references.ts";
import { tableText } from "../table_text.ts";

interface ImportFlags extends OperatorFlags {
  readonly yes?: boolean;
  readonly all?: boolean;
  readonly prefix?: string;
  readonly "dry-run"?: boolean;
  readonly rewrite?: boolean;
  readonly force?: boolean;
  readonly expose?: Use;
  readonly ttl?: string;
  readonly tag: readonly string[];
}

const DONE: Readonly<Record<ImportStatus, string>> = {
  new: "imported",
  same: "unchanged",
  different: "replaced",
};
const PLANNED: Readonly<Record<ImportStatus, string>> = {
  new: "to import",
  same: "unchanged",
  different: "to replace",
};

function readSources({ paths, settings: { cwd } }: Context, rewrite: boolean): SourceFile[] {
  if (paths.length === 0) {
    throw new GlovesError(
      "E300",
      `an env file was not found in ${cwd}`,
      "Name one: gloves import FILE",
    );
  }
  return paths.map((path) => {
    const label = path.startsWith(`${cwd}/`) ? relative(cwd, path) : path;
    const { bytes, entries } = readEnvFile(path, label);
    if (rewrite && !statIfReachable(path)?.isFile) {
      throw new GlovesError(
        "E100",
        `${label} is not a file, so it cannot be rewritten`,
        "Leave out --rewrite",
      );
    }
    return { label, path, bytes, entries };
  });
}

async function choose(candidates: Candidate[], flags: ImportFlags): Promise<Candidate[]> {
  if (flags.all || candidates.length === 0) return candidates;
  if (flags.yes || flags["dry-run"]) return candidates.filter(({ likely }) => likely);
  if (canPrompt() && Deno.stderr.isTerminal()) {
    return await (await import("../importing/picker.ts")).pick(candidates);
  }
  const hint = "Pass --yes for the likely secrets, or --all. --dry-run shows which is which";
  throw new GlovesError("E100", "there is no terminal at which to choose variables", hint);
}

/** Two files can share a name, if they have one value for it. */
function itemsOf(chosen: readonly Candidate[]): ImportItem[] {
  return [...Map.groupBy(chosen, ({ name }) => name)].map(([name, group]) => {
    const { value } = group[0].entry;
    const earlier = new Set(
      group.flatMap(({ shadowed }) => shadowed.map((it) => it.value)).filter((it) => it !== value),
    );
    return { name, value: new Secret(value), shadowed: [...earlier].map((it) => new Secret(it)) };
  });
}

/** Of several files, it advises only those for every environment: the others are alternatives. */
function nextStep(
  files: readonly SourceFile[],
  rewrote: boolean,
  stored: number,
): string | undefined {
  if (!rewrote) {
    return stored > 0
      ? "the files still hold the values. To put references in their place, add --rewrite"
      : undefined;
  }
  const labels = files.map(({ label }) => label);
  const common = labels.length === 1
    ? labels
    : [".env", ".env.local"].filter((it) => labels.includes(it));
  const flags = common.join() === ".env"
    ? ""
    : common.map((label) => `--env-file ${label} `).join("");
  const others = labels.filter((label) => !common.includes(label));
  const more = others.length > 0
    ? `. For ${others.join(" or ")}, name each file that you want with --env-file`
    : "";
  return `start your program with: gloves run ${flags}-- PROGRAM${more}`;
}

export async function importFiles(
  { flags }: Input<ImportFlags>,
  context: Context,
): Promise<Outcome> {
  const { broker, settings, programs, json } = context;
  const { "dry-run": dryRun = false, rewrite = false, force = false } = flags;
  const prefix = parseSecretName(
    flags.prefix?.replace(/\/$/, "") ?? (asSegment(basename(settings.cwd)) || "env"),
  );
  const terms = {
    ttlDays: flags.ttl === undefined ? undefined : parseTtlDays(flags.ttl),
    expose: flags.expose,
    tags: flags.tag.map(parseTag),
  };
  const files = readSources(context, rewrite);
  const candidates = candidatesIn(files, prefix, warn);
  const chosen = new Set(await choose(candidates, flags));
  const items = itemsOf([...chosen]);
  const statuses = await asOperator(
    flags,
    context,
    (key) => broker.secrets.import({ items, terms, force, dryRun, readBack: rewrite }, key),
  );
  const statusByName = new Map(items.map(({ name }, index) => [name, statuses[index]]));

  const byFile = Map.groupBy(chosen, ({ file }) => file);
  for (const [file, imported] of byFile) {
    if (rewrite && !dryRun) await rewriteFile(file, imported);
    await warnIfTracked(programs, file);
  }
  const variables = candidates.map((candidate) => {
    const { variable, file, entry: { line }, name } = candidate;
    const status = chosen.has(candidate) ? statusByName.get(name)! : undefined;
    const action = !status
      ? "left"
      : status === "different" && !force
      ? "needs --force"
      : (dryRun ? PLANNED : DONE)[status];
    return { variable, file: file.label, line, secret: status ? name : null, action };
  });
  const rewritten = rewrite && !dryRun ? [...byFile.keys()] : [];
  const references = rewritten.length > 0
    ? items.filter((_, index) => statuses[index] !== "new")
    : [];
  for (
    const { reason, outcome } of await refusalsOf(
      references.map(({ name }) => ({ name })),
      "run",
      context,
    )
  ) {
    if (outcome === "deny") warn(`\`run\` will be refused: ${reason}`);
  }
  const advice = !dryRun && !json && nextStep(files, rewritten.length > 0, items.length);
  if (advice) note(advice);
  const rows = variables.map((
    { variable, file, line, secret, action },
  ) => [variable, `${file}:${line}`, action, secret ?? ""]);
  return {
    text: rows.length > 0
      ? tableText(["VARIABLE", "FROM", "RESULT", "SECRET"], rows)
      : "nothing to import",
    result: { prefix, dry_run: dryRun, variables, rewritten: rewritten.map(({ label }) => label) },
    target: prefix,
  };
}
