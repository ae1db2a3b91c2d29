import { PROVIDERS } from "../../core/proxy/providers.ts";
import { parseReference, referenceLabel } from "../../core/reference.ts";
import type { Context, Input, Outcome } from "../command.ts";
import { tableText } from "../table_text.ts";

export async function placeholder(
  { args, flags }: Input<{ revoke?: boolean }>,
  { broker, settings }: Context,
): Promise<Outcome> {
  const reference = parseReference(args[0]);
  const secret = referenceLabel(reference);
  if (flags.revoke) {
    const status = await broker.placeholders.revoke(reference.name) ? "revoked" : "none";
    const text = status === "revoked"
      ? "revoked"
      : `${settings.agent} has no placeholder for ${reference.name}`;
    return { text, result: { secret, status }, target: reference.name };
  }
  const [{ text, hosts, provider = "" }] = await broker.placeholders.issue([reference]);
  const variable = PROVIDERS.get(provider)?.variable ?? null;
  return { text, result: { secret, placeholder: text, hosts, variable }, target: reference.name };
}

export function providers(): Outcome {
  const providers = [...PROVIDERS].map((
    [name, { hosts, variable, places = [], scheme, token_url }],
  ) => ({
    name,
    hosts,
    variable,
    places: ["header:authorization", ...places],
    scheme: token_url ? "oauth" : scheme ?? null,
    token_url: token_url ?? null,
  }));
  const rows = providers.map(({ name, hosts, variable, places, scheme }) => [
    name,
    variable,
    scheme ?? (places.slice(1).join(" ") || places[0]),
    hosts.join(" ") || "(yours: add --host)",
  ]);
  return {
    text: tableText(["PROVIDER", "VARIABLE", "SENT AS", "HOSTS"], rows),
    result: { providers },
  };
}
