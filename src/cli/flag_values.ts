import type { Settings } from "../config/settings.ts";
import { durationMs, parseTtlDays } from "../core/time.ts";
import { UsageError } from "./usage_error.ts";

export function wholeNumber(flag: string, text: string, least = 0): number {
  if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
  throw new UsageError(`${flag} must be a whole number, ${least} or more`, `Try ${flag} 10`);
}

/** In milliseconds. */
export function duration(flag: string, text: string): number {
  const ms = durationMs(text);
  if (ms) return ms;
  throw new UsageError(`${flag} must be a duration above zero`, `Try ${flag} 90s, 15m, 8h or 7d`);
}

/** A secret's life from --ttl, or else the config. Null is for good. */
export const secretTtl = (text: string | undefined, { defaults }: Settings): number | null =>
  text === undefined ? defaults.secret_ttl_days : parseTtlDays(text);
