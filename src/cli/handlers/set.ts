import { parseSecretName, parseTag } from "../../core/names.ts";
import type { Use } from "../../core/policy.ts";
import type { Context, Input, Outcome } from "../command.ts";
import { secretTtl } from "../flag_values.ts";
import { note } from "../output.ts";
import { readValue, type ValueFlags } from "../value_source.ts";

interface SetFlags extends ValueFlags {
  readonly ttl?: string;
  readonly expose?: Use;
  readonly tag: readonly string[];
  readonly approval?: boolean;
}

export async function set(
  { args, flags, flat }: Input<SetFlags>,
  { broker, settings, json }: Context,
): Promise<Outcome> {
  const name = parseSecretName(args[0]);
  const ttlDays = secretTtl(flags.ttl, settings);
  const terms = {
    ttlDays,
    expose: flags.expose,
    tags: flags.tag.map(parseTag),
    approval: flags.approval,
  };
  const value = await readValue(flags, name, () => broker.secrets.checkNewName(name));
  const { expires_at, created_by, owner } = await broker.secrets
    .create({ name, value, ...terms }).finally(() => value.wipe());

  if (expires_at && !json) {
    const days = ttlDays === 1 ? "1 day" : `${ttlDays} days`;
    note(`${name} expires in ${days}, at ${expires_at}; --ttl never keeps a secret for good`);
  }
  const life = expires_at ? `${ttlDays} days, expires at ${expires_at}` : "never, never expires";
  return {
    text: flat ? "ok" : `secret ${name} created (TTL: ${life})`,
    result: {
      secret: name,
      status: "created",
      ttl_days: ttlDays,
      expires_at,
      never_expires: expires_at === null,
      owner,
      created_by,
    },
    target: name,
  };
}
