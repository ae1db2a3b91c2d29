import { asGlovesError } from "../core/os_errors.ts";
import type { Command } from "./command.ts";
import { OutputClosed, printError } from "./output.ts";
import { UsageError } from "./usage_error.ts";

export interface Manner {
  readonly command?: Command;
  readonly json: boolean;
  readonly flat: boolean;
}

/** Prints a failure in the manner that the command line asks for, and gives the exit status. */
export function fail(thrown: unknown, { command, json, flat }: Manner): number {
  if (thrown instanceof OutputClosed) return 0;
  const error = asGlovesError(thrown);
  printError(error, json ? "json" : flat ? "flat" : "text");
  return error.exitStatus ?? command?.failureStatus ?? (error instanceof UsageError ? 2 : 1);
}
