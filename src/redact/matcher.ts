import { Automaton, NO_MATCH, ROOT } from "./automaton.ts";
import type { ByteString } from "./byte_string.ts";
import { isLineBreak, LineBreaks, MAX_BREAK_BYTES, MAX_SHOWN_BYTES } from "./line_breaks.ts";
import { MatchQueue } from "./match_queue.ts";
import type { Patterns } from "./patterns.ts";
import { Prefilter } from "./prefilter.ts";
import { TransitionCache } from "./transition_cache.ts";

/** A candidate of at most this many characters is handed back to the prefilter. */
const SHALLOW = 3;
/** The most bytes that such a candidate spans. */
const SHALLOW_REACH = SHALLOW * (1 + MAX_BREAK_BYTES);
const MAX_BURST = 4096;

/** A set of patterns compiled for searching, which any number of streams can share. */
export class Lane {
  readonly patterns: readonly ByteString[];
  readonly secrets: readonly number[];
  readonly prefilter: Prefilter;
  readonly automaton: Automaton;
  readonly cache = new TransitionCache();

  constructor(patterns: Patterns, readonly skipsLineBreaks: boolean) {
    this.patterns = [...patterns.keys()].sort();
    this.secrets = this.patterns.map((pattern) => patterns.get(pattern)!);
    this.prefilter = new Prefilter(this.patterns, skipsLineBreaks);
    this.automaton = new Automaton(this.patterns);
  }
}

/**
 * Searches one stream for a lane's patterns. The prefilter skips what it can and the automaton
 * reads the rest, never going back, so the time is linear on any input.
 */
export class Matcher {
  readonly matches = new MatchQueue();
  readonly #lane: Lane;
  readonly #breaks = new LineBreaks();
  #node = ROOT;
  /** The length of the chunks that have been scanned in full. */
  #offset = 0;

  constructor(lane: Lane) {
    this.#lane = lane;
  }

  scan(chunk: Uint8Array): void {
    const { automaton, prefilter, skipsLineBreaks } = this.#lane;
    const view = new DataView(chunk.buffer, chunk.byteOffset, chunk.length);
    const shortestBurst = prefilter.stride + SHALLOW_REACH + SHALLOW;
    let burst = shortestBurst;
    let at = 0;
    while (at < chunk.length) {
      const to = Math.min(at + burst, chunk.length);
      this.#read(chunk, at, to);
      at = to;
      // Bursts grow while skipping gains nothing, as on repetitive near-matches.
      burst = Math.min(burst * 2, MAX_BURST);
      if (at === chunk.length || automaton.depth(this.#node) > SHALLOW) continue;
      const resume = prefilter.skip(view, at - SHALLOW_REACH);
      if (resume <= at) continue;
      at = resume;
      burst = shortestBurst;
      this.#node = ROOT;
    }
    this.#offset += chunk.length;
    if (skipsLineBreaks) this.#breaks.endChunk(chunk, this.#offset, automaton.depth(this.#node));
  }

  /** No match that is still to come starts before this position. */
  get frontier(): number {
    return this.#breaks.spanStart(this.#offset, this.#lane.automaton.openDepth(this.#node));
  }

  /** Showing the stream up to this position shows at most three bytes of any candidate. */
  get showableEnd(): number {
    const hidden = this.#lane.automaton.openDepth(this.#node) - MAX_SHOWN_BYTES;
    return this.#breaks.positionBefore(this.#offset, Math.max(hidden, 0));
  }

  #read(chunk: Uint8Array, from: number, to: number): void {
    const { automaton, cache, skipsLineBreaks } = this.#lane;
    let node = this.#node;
    for (let at = from; at < to; at++) {
      at = cache.follow(node, chunk, at, to);
      node = cache.reached;
      if (at === to) break;
      const byte = chunk[at];
      if (skipsLineBreaks && node !== ROOT && isLineBreak(byte)) {
        if (!this.#breaks.cross(chunk, at, this.#offset)) node = ROOT;
        continue;
      }
      const next = automaton.step(node, byte);
      const pattern = automaton.match(next);
      // Steps that complete a match stay out of the cache, so that they always come through here.
      if (pattern === NO_MATCH) cache.remember(node, byte, next);
      else this.#report(pattern, this.#offset + at + 1);
      node = next;
    }
    this.#node = node;
  }

  #report(pattern: number, end: number): void {
    const start = this.#breaks.spanStart(end, this.#lane.patterns[pattern].length);
    this.matches.add({ start, end, secret: this.#lane.secrets[pattern] });
  }
}
