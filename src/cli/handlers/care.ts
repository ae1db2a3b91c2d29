import type { Relocation, SecretEdit } from "../../core/broker.ts";
import { parseHost } from "../../core/hosts.ts";
import { parseSecretName, parseTag } from "../../core/names.ts";
import type { Use } from "../../core/policy.ts";
import { parseField } from "../../core/reference.ts";
import { parseTtlDays } from "../../core/time.ts";
import type { OperatorFlags } from "../approvals/flags.ts";
import { asOperator } from "../approvals/operator_key.ts";
import type { Context, Handler, Input, Outcome } from "../command.ts";
import { wholeNumber } from "../flag_values.ts";
import { note } from "../output.ts";
import { type BindingFlags, bindingOf } from "../proxying/terms.ts";
import { helpHint, UsageError } from "../usage_error.ts";
import { readValue, type ValueFlags } from "../value_source.ts";

interface EditFlags extends OperatorFlags, BindingFlags {
  readonly tag: readonly string[];
  readonly untag: readonly string[];
  readonly "remove-host": readonly string[];
  readonly note?: string;
  readonly ttl?: string;
  readonly expose?: Use;
  readonly approval?: boolean;
  readonly "no-approval"?: boolean;
}

const ttlOf = ({ ttl }: { ttl?: string }): number | null | undefined =>
  ttl === undefined ? undefined : parseTtlDays(ttl);

const applyEdit = (name: string, edit: SecretEdit, flags: OperatorFlags, context: Context) =>
  asOperator(
    flags,
    context,
    (key) => context.broker.secrets.edit(parseSecretName(name), edit, key),
  );

export async function edit({ args, flags }: Input<EditFlags>, context: Context): Promise<Outcome> {
  const { hosts: addHosts, proxy } = bindingOf(flags);
  const change: SecretEdit = {
    addTags: flags.tag.map(parseTag),
    removeTags: flags.untag.map(parseTag),
    addHosts,
    removeHosts: flags["remove-host"].map((it) => parseHost(it, "--remove-host")),
    note: flags.note,
    ttlDays: ttlOf(flags),
    expose: flags.expose,
    approval: flags["no-approval"] ? false : flags.approval,
  };
  if (Object.values({ ...change, ...proxy }).flat().every((it) => it === undefined)) {
    throw new UsageError(
      "say what to change, such as --tag, --note or --ttl",
      helpHint("secrets edit"),
    );
  }
  const { record, changed } = await applyEdit(args[0], { ...change, proxy }, flags, context);
  if (changed.includes("expose") && !flags.expose && !context.json) {
    note(`with hosts, ${record.id} is exposed up to \`${record.expose}\`; --expose changes that`);
  }
  const text = changed.length > 0
    ? `edited ${record.id}: ${changed.join(", ")}`
    : `${record.id} is unchanged`;
  return { text, result: { ...record, changed }, target: record.id };
}

const pausing = (paused: boolean): Handler<OperatorFlags> => async ({ args, flags }, context) => {
  const { record: { id: secret }, changed } = await applyEdit(args[0], { paused }, flags, context);
  const status = paused ? "paused" : "resumed";
  return {
    text: `${status} ${secret}`,
    result: { secret, status, changed: changed.length > 0 },
    target: secret,
  };
};

export const [pause, resume] = [pausing(true), pausing(false)];

export async function rotate(
  { args, flags }: Input<ValueFlags & { ttl?: string; field?: string }>,
  { broker }: Context,
): Promise<Outcome> {
  const name = parseSecretName(args[0]);
  const rotation = {
    name,
    ttlDays: ttlOf(flags),
    field: flags.field === undefined ? undefined : parseField(flags.field),
  };
  const value = await readValue(flags, name, () => broker.secrets.show(name));
  const { version, expires_at } = await broker.secrets.rotate({ ...rotation, value }).finally(() =>
    value.wipe()
  );
  return {
    text: `rotated ${name} to version ${version}, which ${
      expires_at ? `expires at ${expires_at}` : "never expires"
    }`,
    result: { secret: name, status: "rotated", version, expires_at },
    target: name,
  };
}

export async function rollback(
  { args, flags }: Input<{ to?: string }>,
  { broker }: Context,
): Promise<Outcome> {
  const wanted = flags.to ?? args[1];
  const { record: { id: secret, version, expires_at }, restored } = await broker.secrets
    .rollback(
      parseSecretName(args[0]),
      wanted === undefined ? undefined : wholeNumber("--to", wanted, 1),
    );
  return {
    text: `rolled ${secret} back: version ${version} has the value of version ${restored}`,
    result: { secret, status: "rolled_back", version, restored, expires_at },
    target: secret,
  };
}

const NAMESPACE_ENDING = /\/\*?$/;

const relocating =
  (kind: Relocation["kind"], done: string): Handler<OperatorFlags> =>
  async ({ args, flags }, context) => {
    const [from, to] = args.map((arg) => parseSecretName(arg.replace(NAMESPACE_ENDING, "")));
    const [namespace, intoNamespace] = args.map((arg) => NAMESPACE_ENDING.test(arg));
    const secrets = await asOperator(
      flags,
      context,
      (key) => context.broker.secrets.relocate({ kind, from, to, namespace, intoNamespace }, key),
    );
    const lines = secrets.map((pair) => `${done} ${pair.from} to ${pair.to}`);
    return { text: lines.join("\n"), result: { status: done, secrets }, target: `${from}->${to}` };
  };

export const rename = relocating("rename", "renamed");
export const move = relocating("move", "moved");
export const copy = relocating("copy", "copied");
