import { GlovesError } from "../../core/errors.ts";
import { parseAgentId, parseSecretName } from "../../core/names.ts";
import type { Use } from "../../core/policy.ts";
import type { OperatorFlags } from "../approvals/flags.ts";
import { asOperator } from "../approvals/operator_key.ts";
import type { Context, Input, Outcome } from "../command.ts";
import { printable } from "../output.ts";

export async function init(
  _input: Input,
  { broker, settings: { root } }: Context,
): Promise<Outcome> {
  await broker.initialize();
  return { text: `initialized ${printable(root)}`, result: { status: "initialized", root } };
}

export async function link(
  { args, flags }: Input<OperatorFlags & { pass?: string; whole?: boolean; expose?: Use }>,
  context: Context,
): Promise<Outcome> {
  const name = parseSecretName(args[0]);
  const { pass: entry = name, whole = false, expose } = flags;
  const { owner } = await asOperator(
    flags,
    context,
    (key) => context.broker.secrets.link({ name, entry, whole, expose }, key),
  );
  return {
    text: `linked ${name} to the pass entry ${printable(entry)}`,
    result: { secret: name, status: "linked", owner, entry, whole },
    target: name,
  };
}

export async function revoke(
  { args, flags }: Input<OperatorFlags>,
  context: Context,
): Promise<Outcome> {
  const secret = parseSecretName(args[0]);
  await asOperator(flags, context, (key) => context.broker.secrets.revoke(secret, key));
  return { text: "revoked", result: { secret, status: "revoked" }, target: secret };
}

export async function grant(
  { args, flags }: Input<OperatorFlags & { to: string }>,
  context: Context,
): Promise<Outcome> {
  const { broker, settings } = context;
  const [name, to] = [parseSecretName(args[0]), parseAgentId(flags.to)];
  const changed = await asOperator(flags, context, (key) => broker.secrets.grant(name, to, key));
  const action = changed ? "granted" : "already_granted";
  return {
    bare: { action, secret_name: name, granted_to: to, granted_by: settings.agent, changed },
    target: `${name}->${to}`,
  };
}

export async function ungrant(
  { args, flags }: Input<{ from: string }>,
  { broker, settings }: Context,
): Promise<Outcome> {
  const [name, from] = [parseSecretName(args[0]), parseAgentId(flags.from)];
  const changed = await broker.secrets.ungrant(name, from);
  const action = changed ? "ungranted" : "not_granted";
  return {
    text: changed ? `ungranted ${name} from ${from}` : `${from} had no grant of ${name}`,
    result: {
      action,
      secret_name: name,
      ungranted_from: from,
      ungranted_by: settings.agent,
      changed,
    },
    target: `${name}->${from}`,
  };
}

export async function adopt(
  { args, flags }: Input<OperatorFlags & { expose?: Use }>,
  context: Context,
): Promise<Outcome> {
  const name = parseSecretName(args[0]);
  const record = await asOperator(
    flags,
    context,
    (key) => context.broker.secrets.adopt(name, flags.expose, key),
  );
  const { id, expose, recipients, expires_at } = record;
  const terms = `exposure: ${expose}, recipients: ${recipients.join(" ")}`;
  return {
    text: `adopted ${id} (${terms}, expires: ${printable(expires_at ?? "never")})`,
    result: record,
    target: id,
  };
}

export function env({ args: [name, variable] }: Input): Outcome {
  const target = parseSecretName(name);
  if (!/^[A-Za-z_]\w*$/.test(variable)) {
    throw new GlovesError("E100", "VAR is not a variable's name", "Use letters, digits and _");
  }
  const line = `export ${variable}=<REDACTED>`;
  return { text: line, result: { export: line, variable }, target };
}
