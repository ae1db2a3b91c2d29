import { ambiguitiesOf } from "./ambiguities.ts";
import { type Assignment, AssignmentReader } from "./assignments.ts";
import { decodeText } from "./decode.ts";

export interface EnvEntry {
  readonly name: string;
  readonly value: string;
  /** Where the assignment starts, counted from 1. */
  readonly line: number;
}

export interface EnvFile {
  /** In file order, duplicates included: the last one wins. */
  readonly entries: readonly EnvEntry[];
  /** Each names the file, line and variable, and never a value. */
  readonly warnings: readonly string[];
}

/** Reads an env file. Throws rather than drop a line, giving its number and never its text. */
export function parseEnvFile(bytes: Uint8Array, fileName: string): EnvFile {
  const entries: EnvEntry[] = [];
  const warnings: string[] = [];
  const lastLines = new Map<string, number>();
  for (const assignment of new AssignmentReader(decodeText(bytes, fileName), fileName)) {
    const { name, line } = assignment;
    const notes = ambiguitiesOf(assignment);
    const earlier = lastLines.get(name);
    if (earlier) notes.push(`is also set on line ${earlier}; the last value wins`);
    for (const note of notes) warnings.push(`${fileName} line ${line}: ${name} ${note}`);
    lastLines.set(name, line);
    entries.push({ name, value: valueOf(assignment), line });
  }
  return { entries, warnings };
}

const valueOf = ({ quote, written }: Assignment): string =>
  quote === '"' ? written.replaceAll("\\n", "\n").replaceAll("\\r", "\r") : written;
