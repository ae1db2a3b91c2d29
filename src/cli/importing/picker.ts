import { isCancel, multiselect } from "@clack/prompts";
import process from "node:process";
import { GlovesError } from "../../core/errors.ts";
import { printable } from "../output.ts";
import type { Candidate } from "./candidates.ts";

/** Shows names and places, and never a value. */
export async function pick(candidates: readonly Candidate[]): Promise<Candidate[]> {
  const longest = Math.max(...candidates.map(({ variable }) => variable.length));
  const width = Math.min(longest, Math.floor((process.stderr.columns || 80) / 3));
  const chosen = await multiselect({
    message: "Which variables are secrets? Space ticks one, a ticks all, and Enter imports them",
    options: candidates.map(({ variable, file, entry }, value) => ({
      value,
      label: `${variable.padEnd(width)}  ${printable(file.label)}:${entry.line}`,
    })),
    initialValues: candidates.flatMap(({ likely }, index) => likely ? [index] : []),
    required: false,
    output: process.stderr,
  });
  if (isCancel(chosen)) {
    throw new GlovesError("E100", "cancelled", "Nothing was changed").withExitStatus(130);
  }
  return candidates.filter((_, index) => chosen.includes(index));
}
