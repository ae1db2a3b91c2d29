import { GlovesError } from "../errors.ts";
import data from "./providers.json" with { type: "json" };

/** What a service expects. A secret takes a copy, so a change here never widens a stored one. */
export interface Provider {
  /** Empty where customers share a domain, since a wildcard would cover strangers' hosts. */
  readonly hosts: readonly string[];
  readonly variable: string;
  /** Where the key goes, besides `Authorization`. */
  readonly places?: readonly string[];
  /** The word before the key in `Authorization`. The default is `Bearer`. */
  readonly sends?: string;
  /** A placeholder is this, and then `length` letters and digits. */
  readonly prefix?: string;
  readonly length?: number;
  readonly scheme?: "aws";
  readonly token_url?: string;
}

export const PROVIDERS = new Map(Object.entries(data as Record<string, Provider>));

export function providerNamed(name: string): Provider {
  const provider = PROVIDERS.get(name);
  if (provider) return provider;
  const hint = "See those that it knows with `gloves providers`, or name the host: --host HOST";
  throw new GlovesError("E100", "--provider is not a provider that gloves knows", hint);
}
