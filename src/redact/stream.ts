import { Backlog } from "./backlog.ts";
import { MAX_SHOWN_BYTES } from "./line_breaks.ts";
import type { Match } from "./match_queue.ts";
import { type Lane, Matcher } from "./matcher.ts";

/** Redacts one stream. Unless it is paused, the result is the same however the input is split. */
export interface RedactionStream {
  /** What may be shown now. It stays valid after later calls, and may be a view of `chunk`. */
  push(chunk: Uint8Array): Uint8Array;
  /** As `push`, with nothing copied: views to use before the next call, and never to change. */
  pushViews(chunk: Uint8Array): Uint8Array[];
  /**
   * For a terminal that has gone quiet: releases up to three held bytes and keeps matching. However
   * often it is called, it shows no more than three of one candidate, and none of a known match.
   */
  pause(): Uint8Array;
  /** All that is still held. The stream takes no input afterwards. */
  end(): Uint8Array;
  /** How many bytes are held back because they could be part of a match. */
  readonly held: number;
}

/** What the streams of one redactor share. */
export interface Compiled {
  /** Of two matches with the same span, the earlier lane's is used. */
  readonly lanes: readonly Lane[];
  /** By the index of the secret. */
  readonly replacements: readonly Uint8Array[];
}

/** Matches are settled after each slice, which bounds how many can be waiting. */
const SLICE_BYTES = 64 * 1024;

export class MatchingStream implements RedactionStream {
  readonly #compile: () => Compiled;
  readonly #backlog = new Backlog();
  #matchers: readonly Matcher[] = [];
  #replacements: readonly Uint8Array[] = [];
  #lastReplaced: Match = { start: 0, end: 0, secret: -1 };

  /** `compile` is not called before the first byte arrives. */
  constructor(compile: () => Compiled) {
    this.#compile = compile;
  }

  get held(): number {
    return this.#backlog.length;
  }

  push(chunk: Uint8Array): Uint8Array {
    const output = this.pushViews(chunk);
    // Only the caller's own bytes go back uncopied: ours may be shared, and callers wipe buffers.
    return output.length === 1 && output[0].buffer === chunk.buffer ? output[0] : joined(output);
  }

  pushViews(chunk: Uint8Array): Uint8Array[] {
    if (chunk.length === 0) return [];
    if (this.#matchers.length === 0) this.#prepare();
    const output: Uint8Array[] = [];
    let frontier = 0;
    this.#backlog.borrow(chunk);
    for (let at = 0; at < chunk.length; at += SLICE_BYTES) {
      const slice = chunk.subarray(at, at + SLICE_BYTES);
      frontier = Infinity;
      for (const matcher of this.#matchers) {
        matcher.scan(slice);
        frontier = Math.min(frontier, matcher.frontier);
      }
      this.#replaceBefore(frontier, output);
    }
    this.#backlog.advanceTo(frontier, output);
    this.#backlog.keepRest();
    return output;
  }

  pause(): Uint8Array {
    const output: Uint8Array[] = [];
    let end = this.#backlog.start + Math.min(this.held, MAX_SHOWN_BYTES);
    for (const { showableEnd, matches } of this.#matchers) {
      end = Math.min(end, showableEnd, matches.first?.start ?? Infinity);
    }
    this.#backlog.advanceTo(end, output);
    return joined(output);
  }

  end(): Uint8Array {
    const output: Uint8Array[] = [];
    this.#replaceBefore(Infinity, output);
    this.#backlog.advanceTo(this.#backlog.start + this.held, output);
    return joined(output);
  }

  #prepare(): void {
    const { lanes, replacements } = this.#compile();
    this.#matchers = lanes.map((lane) => new Matcher(lane));
    this.#replacements = replacements;
  }

  /** Replaces the matches that start before `frontier`: by start, and the longest first. */
  #replaceBefore(frontier: number, output: Uint8Array[]): void {
    while (true) {
      let next: Match | undefined;
      let source: Matcher | undefined;
      for (const matcher of this.#matchers) {
        const match = matcher.matches.first;
        if (!match || match.start >= frontier || (next && !precedes(match, next))) continue;
        next = match;
        source = matcher;
      }
      if (!next || !source) return;
      source.matches.removeFirst();
      this.#replace(next, output);
    }
  }

  #replace(match: Match, output: Uint8Array[]): void {
    const last = this.#lastReplaced;
    if (match.end <= last.end) return;
    this.#backlog.advanceTo(match.start, output);
    const continuesLast = match.start < last.end && match.secret === last.secret;
    if (!continuesLast) output.push(this.#replacements[match.secret]);
    this.#backlog.advanceTo(match.end);
    this.#lastReplaced = match;
  }
}

const precedes = (one: Match, other: Match): boolean =>
  one.start < other.start || (one.start === other.start && one.end > other.end);

export function joined(pieces: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  let at = 0;
  for (const piece of pieces) {
    whole.set(piece, at);
    at += piece.length;
  }
  return whole;
}
