import { ambiguitiesOf } from "./ambiguities.ts";
import { type Assignment, AssignmentReader } from "./assignments.ts";
import { decodeText } from "./decode.ts";
import { jsonEntries, looksLikeJson } from "./json_object.ts";

export interface EnvEntry {
  readonly name: string;
  readonly value: string;
  /** Where the assignment starts, counted from 1. */
  readonly line: number;
  /** Where the value is in the decoded text. In an env file, that is within its `quote`. */
  readonly start: number;
  readonly end: number;
  readonly quote?: string;
}

export interface EnvFile {
  /** In file order, duplicates included: the last one wins. */
  readonly entries: readonly EnvEntry[];
  /** Each names the file, line and variable, and never a value. */
  readonly warnings: readonly string[];
}

/** Turns the reader's offsets, in rising order, into the text's own, which may have CRLF. */
function offsetsIn(text: string): (offset: number) => number {
  let [at, read] = [0, 0];
  return (offset) => {
    for (; read < offset; read++) at += text.startsWith("\r\n", at) ? 2 : 1;
    return at;
  };
}

function* assignmentsIn(text: string, fileName: string): Generator<[EnvEntry, notes: string[]]> {
  const located = offsetsIn(text);
  for (const assignment of new AssignmentReader(text, fileName)) {
    const { name, line, offset, written, quote } = assignment;
    const place = { start: located(offset), end: located(offset + written.length), quote };
    yield [{ name, value: valueOf(assignment), line, ...place }, ambiguitiesOf(assignment)];
  }
}

/**
 * Reads an env file, or a flat JSON object. Throws rather than drop a line, giving its number and
 * never its text.
 */
export function parseEnvFile(bytes: Uint8Array, fileName: string): EnvFile {
  const text = decodeText(bytes, fileName);
  const found = looksLikeJson(text)
    ? jsonEntries(text, fileName).map((entry): [EnvEntry, string[]] => [entry, []])
    : [...assignmentsIn(text, fileName)];
  const lastLines = new Map<string, number>();
  const warnings = found.flatMap(([{ name, line }, notes]) => {
    const earlier = lastLines.get(name);
    if (earlier) notes.push(`is also set on line ${earlier}; the last value wins`);
    lastLines.set(name, line);
    return notes.map((note) => `${fileName} line ${line}: ${name} ${note}`);
  });
  return { entries: found.map(([entry]) => entry), warnings };
}

const valueOf = ({ quote, written }: Assignment): string =>
  quote === '"' ? written.replaceAll("\\n", "\n").replaceAll("\\r", "\r") : written;
