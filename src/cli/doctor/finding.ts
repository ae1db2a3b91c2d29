export interface Finding {
  readonly check: string;
  /** A problem fails the command. */
  readonly level: "problem" | "warning";
  readonly message: string;
  /** The command, or the step, that mends it. */
  readonly fix: string;
  /** Set where mending can do no harm, for --fix. */
  readonly mend?: () => void | Promise<void>;
}

/** A word as a shell should be given it. */
export const shellWord = (text: string): string =>
  /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
