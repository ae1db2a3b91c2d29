import { relative } from "pathe";
import type { GlovesError } from "../../core/errors.ts";
import { asGlovesError } from "../../core/os_errors.ts";
import { isReference, parseReference } from "../../core/reference.ts";
import type { SecretRecord } from "../../core/secrets/record.ts";
import { DAY_MS } from "../../core/time.ts";
import { isLikelySecret, secretsInComments } from "../../dotenv/likely_secret.ts";
import { decodeText, type EnvEntry, parseEnvFile } from "../../dotenv/mod.ts";
import { readUserFile } from "../../runtime/files.ts";
import type { Context } from "../command.ts";
import { refusalsOf } from "../references.ts";
import { relativeTime } from "../table_text.ts";
import { type Finding, shellWord } from "./finding.ts";

const EXPIRING_DAYS = 7;
const STALE_DAYS = 180;
const UNUSED_DAYS = 90;

const daysSince = (time: string): number => (Date.now() - Date.parse(time)) / DAY_MS;

function ageFindings(record: SecretRecord): Finding[] {
  const { id, expires_at, created_at, rotated_at = created_at, last_accessed, created_by } = record;
  const gloves = created_by === "default-agent" ? "gloves" : `gloves --agent ${created_by}`;
  const warning = (check: string, message: string, fix: string): Finding[] => [
    { check, level: "warning", message: `${id} ${message}`, fix: `${gloves} ${fix}` },
  ];
  if (expires_at && daysSince(expires_at) > -EXPIRING_DAYS) {
    const verb = daysSince(expires_at) >= 0 ? "expired" : "expires";
    return warning("expiry", `${verb} ${relativeTime(expires_at)}`, `secrets edit ${id} --ttl 30`);
  }
  // These are keys to data, which are neither rotated nor dropped for lying idle.
  if (record.locked_file || id.startsWith("vault/")) return [];
  if (daysSince(last_accessed ?? rotated_at) > UNUSED_DAYS) {
    return warning(
      "unused",
      last_accessed ? `was last used ${relativeTime(last_accessed)}` : "has never been used",
      `revoke ${id}`,
    );
  }
  const stale = record.owner === "agent" && daysSince(rotated_at) > STALE_DAYS;
  return stale
    ? warning("stale", `got its value ${relativeTime(rotated_at)}`, `secrets rotate ${id}`)
    : [];
}

export const ages = async ({ broker }: Context): Promise<Finding[]> =>
  (await broker.secrets.list()).flatMap(ageFindings);

async function dangling(
  label: string,
  { name, value, line }: EnvEntry,
  context: Context,
): Promise<Finding[]> {
  const reference = parseReference(value);
  const root = reference.global ? context.global() : context;
  const finding = (fix: string): Finding[] => [{
    check: "references",
    level: "problem",
    message: `${label} line ${line}: ${name} refers to ${value}, which is not stored`,
    fix: `gloves ${reference.global ? "--global " : ""}set ${reference.name}${fix}`,
  }];
  const field = reference.field === undefined ? "" : ` --field ${reference.field}`;
  const [refused] = await refusalsOf([reference], "proxy", context);
  if (refused?.rule === "existence") return finding(field);
  if (refused || !field) return [];
  const record = await root.broker.secrets.show(reference.name).catch(() => undefined);
  return record?.owner === "agent" && !record.fields?.includes(reference.field!)
    ? finding(field)
    : [];
}

/** One env file near the working folder. */
export async function envFile(path: string, context: Context): Promise<Finding[]> {
  const label = relative(context.settings.cwd, path);
  const bytes = readUserFile(path, "env file");
  const { entries } = parseEnvFile(bytes, label);
  const findings: Finding[] = [];
  for (const entry of entries.filter(({ value }) => isReference(value))) {
    const broken = ({ reason, hints: [fix] }: GlovesError): Finding[] => [
      {
        check: "references",
        level: "problem",
        message: `${label} line ${entry.line}: ${entry.name}: ${reason}`,
        fix,
      },
    ];
    findings.push(
      ...await dangling(label, entry, context).catch((error) => broken(asGlovesError(error))),
    );
  }
  for (const { name, line } of secretsInComments(decodeText(bytes, label))) {
    const message = `${label} line ${line}: a comment seems to hold a value for ${name}`;
    findings.push({ check: "plaintext", level: "warning", message, fix: "delete the line" });
  }
  const plain = new Set(
    entries.filter(({ name, value }) => value && !isReference(value) && isLikelySecret(name, value))
      .map(({ name }) => name),
  );
  if (plain.size === 0) return findings;
  const message = `${label} has likely secrets in plain text: ${[...plain].join(", ")}`;
  return [...findings, {
    check: "plaintext",
    level: "warning",
    message,
    fix: `gloves import ${shellWord(label)} --rewrite`,
  }];
}
