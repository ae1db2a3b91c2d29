import { UsageError } from "./usage_error.ts";

export function wholeNumber(flag: string, text: string, least = 0): number {
  if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
  throw new UsageError(`${flag} must be a whole number, ${least} or more`, `Try ${flag} 10`);
}
