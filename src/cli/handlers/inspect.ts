import { sizeText } from "../../core/limits.ts";
import { parseSecretName, parseTag } from "../../core/names.ts";
import { listedRequest, listEverything } from "../../core/requests/presentation.ts";
import type { SecretRecord } from "../../core/secrets/record.ts";
import { hasPassed } from "../../core/time.ts";
import type { Context, Input, Outcome } from "../command.ts";
import { note, printable } from "../output.ts";
import { relativeTime, tableText } from "../table_text.ts";

interface ListFlags {
  readonly pending?: boolean;
  readonly tag: readonly string[];
}

function expiryText({ expires_at }: SecretRecord): string {
  return expires_at === null
    ? "never"
    : hasPassed(expires_at, Date.now())
    ? "expired"
    : relativeTime(expires_at);
}

function secretsTable(records: readonly SecretRecord[]): string {
  const rows = records.map((record) => {
    const {
      id,
      owner,
      created_by,
      expose = "read",
      paused_at,
      approval,
      last_accessed,
      tags = [],
      note,
      locked_file,
    } = record;
    const use = paused_at ? "paused" : approval || owner === "human" ? `${expose}, asks` : expose;
    const about = [...tags.map((tag) => `#${tag}`), locked_file?.path ?? note ?? ""].join(" ");
    const used = last_accessed ? relativeTime(last_accessed) : "-";
    return [id, owner === "human" ? "(pass)" : created_by, use, expiryText(record), used, about];
  });
  return tableText(["NAME", "OWNER", "USE", "EXPIRES", "USED", "ABOUT"], rows);
}

const asListed = (records: readonly SecretRecord[]): object[] =>
  records.map((record) => ({ kind: "secret", ...record }));

/** JSON for a pipe, and a table for a person. */
export async function list(
  { args, flags }: Input<ListFlags>,
  { broker, json }: Context,
): Promise<Outcome> {
  const prefix = (args[0] ?? "").replace(/\*$/, "");
  const tags = flags.tag.map(parseTag);
  const asTable = Deno.stdout.isTerminal() && !json && !flags.pending;
  if (!asTable && !flags.pending && prefix === "" && tags.length === 0) {
    return { bare: await listEverything(broker) };
  }
  const requests = tags.length > 0 ? [] : (await broker.requests.list(flags.pending ?? false))
    .filter(({ names }) => names.some((name) => name.startsWith(prefix)));
  if (flags.pending) return { bare: requests.map(listedRequest), target: "pending" };
  const records = (await broker.secrets.list())
    .filter((record) =>
      record.id.startsWith(prefix) && tags.every((tag) => record.tags?.includes(tag))
    );
  if (!asTable) return { bare: [...asListed(records), ...requests.map(listedRequest)] };
  const open = requests.filter(({ pending }) => pending).length;
  if (open > 0) note(`open requests: ${open}. To go through them: gloves requests review`);
  return {
    text: records.length > 0
      ? secretsTable(records)
      : "no secrets; store one with `gloves set NAME` or `gloves import`",
  };
}

/** Every word must be somewhere in a secret's metadata. Values are not searched. */
export async function search({ args }: Input, { broker }: Context): Promise<Outcome> {
  const words = args.flatMap((arg) => arg.toLowerCase().split(/\s+/));
  const secrets = (await broker.secrets.list()).filter(
    ({ id, note, tags, hosts, fields, aliases, locked_file }) => {
      const text = [id, note, tags, hosts, fields, aliases, locked_file?.path].flat().join("\n")
        .toLowerCase();
      return words.every((word) => text.includes(word));
    },
  );
  const text = Deno.stdout.isTerminal() && secrets.length > 0
    ? secretsTable(secrets)
    : secrets.map(({ id }) => id).join("\n");
  return { text, result: { secrets } };
}

const withRelative = (time: string | null | undefined): string | undefined =>
  time ? `${time} (${relativeTime(time)})` : undefined;

export async function show({ args }: Input, { broker }: Context): Promise<Outcome> {
  const record = await broker.secrets.show(parseSecretName(args[0]));
  const { locked_file: file } = record;
  const rows = {
    name: record.id,
    owner: record.owner,
    "pass entry": record.pass?.entry,
    "locked file": file && `${file.path} (${sizeText(file.size)})`,
    "created by": record.created_by,
    recipients: record.recipients.join(", "),
    exposure: record.expose ?? "read",
    approval: record.approval ? "always needed" : undefined,
    paused: withRelative(record.paused_at),
    fields: record.fields?.join(", "),
    hosts: record.hosts?.join(", "),
    provider: record.provider,
    "also in": record.places?.join(", "),
    methods: record.methods?.join(", "),
    paths: record.paths?.join(", "),
    rate: record.rate,
    "token URL": record.token_url,
    tags: record.tags?.join(", "),
    note: record.note,
    "old names": record.aliases?.join(", "),
    version: String(record.version ?? 1),
    created: withRelative(record.created_at),
    rotated: withRelative(record.rotated_at),
    expires: withRelative(record.expires_at) ?? "never",
    "last used": withRelative(record.last_accessed) ?? "never",
    uses: String(record.access_count),
  };
  const lines = Object.entries(rows).flatMap(([label, text]) =>
    text ? `${`${label}:`.padEnd(13)}${printable(text)}` : []
  );
  return { text: lines.join("\n"), result: record, target: record.id };
}

export async function history({ args }: Input, { broker }: Context): Promise<Outcome> {
  const { id, version = 1, rotated_at, created_at, expires_at, history = [] } = await broker.secrets
    .show(parseSecretName(args[0]));
  const versions = [...history, { version, stored_at: rotated_at ?? created_at, expires_at }]
    .reverse()
    .map((it) => ({
      version: it.version,
      stored_at: it.stored_at,
      expires_at: it.expires_at,
      current: it.version === version,
    }));
  const rows = versions.map((
    it,
  ) => [String(it.version), it.stored_at, it.expires_at ?? "never", it.current ? "current" : ""]);
  return {
    text: tableText(["VERSION", "STORED", "EXPIRES", ""], rows),
    result: { secret: id, versions },
    target: id,
  };
}
