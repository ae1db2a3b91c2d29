import type { LeaseLimits, LeaseView, RequestLists } from "../../core/broker.ts";
import { GlovesError } from "../../core/errors.ts";
import { isPattern, type Pattern } from "../../core/names.ts";
import { variable } from "../../runtime/environment.ts";
import { duration, wholeNumber } from "../flag_values.ts";

export function leaseLimits(flags: { for?: string; uses?: string }): LeaseLimits {
  return {
    leaseMs: flags.for === undefined ? undefined : duration("--for", flags.for),
    maxUses: flags.uses === undefined ? undefined : wholeNumber("--uses", flags.uses, 1),
  };
}

function patternList(flag: string, given: string | undefined, name: string): Pattern[] | undefined {
  const entries = (given ?? (variable(name) || undefined))?.split(",").map((it) => it.trim());
  if (entries === undefined || entries.every(isPattern)) return entries;
  throw new GlovesError(
    "E100",
    `${given === undefined ? name : flag} has an entry that is empty, or is not a pattern`,
    "Separate patterns with commas, like: prod/*,github/token",
  );
}

export interface ListFlags {
  readonly allowlist?: string;
  readonly blocklist?: string;
}

/** Each flag replaces its variable. */
export function requestLists(flags: ListFlags = {}): RequestLists {
  return {
    request_allowlist: patternList("--allowlist", flags.allowlist, "GLOVES_REQUEST_ALLOWLIST"),
    request_blocklist: patternList("--blocklist", flags.blocklist, "GLOVES_REQUEST_BLOCKLIST"),
  };
}

export const usesText = (count: number | null): string =>
  count === null ? "any number of times" : count === 1 ? "once" : `up to ${count} times`;

export const leaseText = (
  { agent, use, secrets, max_uses, expires_at, destination }: LeaseView,
): string =>
  `${agent} has \`${use}\` use of ${secrets.join(", ")}${
    destination ? ` for ${destination}` : ""
  }, ${usesText(max_uses)}, until ${expires_at}`;
