import type { ByteString } from "./byte_string.ts";
import { isLineBreak, MAX_BREAK_BYTES } from "./line_breaks.ts";

const BLOCK_BYTES = 4;
/** How much of each pattern's start is indexed. More means fewer samples but more false alarms. */
const MAX_WINDOW = 32;
/** The most input that one sample reads: a block with a line break before each of its bytes. */
const SAMPLE_REACH = BLOCK_BYTES * (1 + MAX_BREAK_BYTES);
const BITS_PER_BLOCK = 512;
const MAX_HASH_BITS = 25;
const GOLDEN_RATIO = 0x9e3779b1 | 0;

/**
 * Rules out most input while reading little of it. Every four-byte block at the start of each
 * pattern is hashed into a bit set, and samples are close enough that one falls on such a block.
 */
export class Prefilter {
  readonly stride: number;
  readonly #bits: Int32Array;
  readonly #shift: number;
  /** Masks the test for control bytes: zero where line breaks are bytes like any other. */
  readonly #breakMask: number;

  /** No pattern is shorter than four bytes. */
  constructor(patterns: readonly ByteString[], skipsLineBreaks: boolean) {
    const window = patterns.reduce((least, { length }) => Math.min(least, length), MAX_WINDOW);
    this.stride = window - BLOCK_BYTES + 1;
    const wanted = Math.ceil(Math.log2((patterns.length + 1) * this.stride * BITS_PER_BLOCK));
    const hashBits = Math.min(wanted, MAX_HASH_BITS);
    this.#bits = new Int32Array(1 << (hashBits - 5));
    this.#shift = 32 - hashBits;
    this.#breakMask = skipsLineBreaks ? 0x80808080 | 0 : 0;
    for (const pattern of patterns) this.#index(pattern, window);
  }

  /** An index such that no match, whole or cut off by the end, starts from `from` up to it. */
  skip(bytes: DataView, from: number): number {
    const last = bytes.byteLength - SAMPLE_REACH;
    let at = this.#nextDoubtful(bytes, from + this.stride - 1, last);
    while (at <= last) {
      const block = this.#breakMask === 0 ? bytes.getInt32(at, true) : blockAcrossBreaks(bytes, at);
      const hash = Math.imul(block, GOLDEN_RATIO) >>> this.#shift;
      if ((this.#bits[hash >>> 5] & (1 << hash)) !== 0) break;
      at = this.#nextDoubtful(bytes, at + this.stride, last);
    }
    return at - this.stride + 1;
  }

  /** The next sample that is in the set or may hold a line break. The hot loop: it makes no calls. */
  #nextDoubtful(bytes: DataView, from: number, last: number): number {
    const stride = this.stride | 0;
    const bits = this.#bits;
    const shift = this.#shift & 31;
    const breakMask = this.#breakMask | 0;
    let at = from | 0;
    for (; at <= last; at = (at + stride) | 0) {
      const block = bytes.getInt32(at, true);
      const hash = Math.imul(block, GOLDEN_RATIO) >>> shift;
      // Non-zero if any of the four bytes is below 0x0e, as LF and CR are.
      const controls = (block - 0x0e0e0e0e) & ~block & breakMask;
      if (((bits[hash >>> 5] & (1 << hash)) | controls) !== 0) break;
    }
    return at;
  }

  #index(pattern: ByteString, window: number): void {
    let block = 0;
    for (let at = 0; at < window; at++) {
      block = (block >>> 8) | (pattern.charCodeAt(at) << 24);
      if (at < BLOCK_BYTES - 1) continue;
      const hash = Math.imul(block, GOLDEN_RATIO) >>> this.#shift;
      this.#bits[hash >>> 5] |= 1 << hash;
    }
  }
}

function blockAcrossBreaks(bytes: DataView, from: number): number {
  let block = 0;
  let taken = 0;
  for (let at = from; taken < BLOCK_BYTES && at < from + SAMPLE_REACH; at++) {
    const byte = bytes.getUint8(at);
    if (!isLineBreak(byte)) block |= byte << (8 * taken++);
  }
  return block;
}
