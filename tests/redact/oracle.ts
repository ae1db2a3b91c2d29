import { type Patterns, patternsFor } from "../../src/redact/patterns.ts";

interface Span {
  readonly start: number;
  readonly end: number;
  readonly secret: number;
}

/**
 * The documented rules, applied slowly to a whole input of one character a byte. It shares only
 * the list of patterns with the engine. Secrets are named by their index.
 */
export class Oracle {
  readonly #literal: Patterns;
  readonly #wrapped: Patterns;

  constructor(values: readonly string[]) {
    ({ literal: this.#literal, wrapped: this.#wrapped } = patternsFor(values));
  }

  redact(input: string): string {
    let output = "";
    let last: Span = { start: 0, end: 0, secret: -1 };
    for (const span of this.#search(input).matches) {
      if (span.end <= last.end) continue;
      output += input.slice(last.end, span.start);
      if (span.start >= last.end || span.secret !== last.secret) {
        output += `[REDACTED:${span.secret}]`;
      }
      last = span;
    }
    return output + input.slice(last.end);
  }

  /** The length of the tail that could begin a match and is not behind a marker already. */
  held(input: string): number {
    const { matches, frontier } = this.#search(input);
    const replaced = matches.filter(({ start }) => start < frontier).map(({ end }) => end);
    return input.length - Math.max(frontier, ...replaced);
  }

  #search(input: string): { matches: Span[]; frontier: number } {
    const matches: Span[] = [];
    let frontier = input.length;
    for (const [patterns, read] of [[this.#literal, literal], [this.#wrapped, wrapped]] as const) {
      for (const [pattern, secret] of [...patterns].sort(([a], [b]) => b.length - a.length)) {
        for (let at = -1; (at = input.indexOf(pattern[0], at + 1)) !== -1;) {
          const reading = read(input, at, pattern);
          if (reading?.end !== undefined) matches.push({ ...reading, end: reading.end, secret });
          else if (reading) frontier = Math.min(frontier, reading.start);
        }
      }
    }
    return { matches: matches.sort((a, b) => a.start - b.start || b.end - a.end), frontier };
  }
}

/** With no end, the input ran out first. */
type Reading = { start: number; end?: number } | undefined;

function literal(input: string, start: number, pattern: string): Reading {
  if (input.startsWith(pattern, start)) return { start, end: start + pattern.length };
  return pattern.startsWith(input.slice(start)) ? { start } : undefined;
}

function wrapped(input: string, from: number, pattern: string): Reading {
  let start = from;
  let at = from;
  for (let matched = 0; matched < pattern.length; matched++) {
    const [lineBreak] = /^\r{0,2}\n?/.exec(input.slice(at, at + 3))!;
    if (lineBreak && matched < 4 && !/^[\w+/=-]{60}$/.test(input.slice(Math.max(at - 60, 0), at))) {
      start = at + lineBreak.length;
    }
    at += lineBreak.length;
    if (at === input.length) return { start };
    if (input[at++] !== pattern[matched]) return undefined;
  }
  return { start, end: at };
}
