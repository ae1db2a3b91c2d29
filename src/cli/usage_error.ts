import { GlovesError } from "../core/errors.ts";

export interface Suggestion {
  readonly unknown: string;
  readonly suggested: string;
  readonly corrected_command: string;
}

/** A command line that cannot be understood. It never quotes a value or a stray argument. */
export class UsageError extends GlovesError {
  suggestion: Suggestion | null = null;

  constructor(reason: string, ...hints: string[]) {
    super("E001", reason, ...hints);
  }
}

export const helpHint = (topic: string): string => `See: gloves help ${topic}`.trimEnd();
