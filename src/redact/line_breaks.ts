const LF = 0x0a;
const CR = 0x0d;
/** CR CR LF, which is what a terminal makes of CRLF. */
export const MAX_BREAK_BYTES = 3;
/** How much of a candidate may be seen before it is known to be a match. */
export const MAX_SHOWN_BYTES = 3;
/** The narrowest that common encoders wrap: `xxd -p` and Ruby at 60, PEM at 64, MIME at 76. */
const MIN_WRAP_WIDTH = 60;

const IS_BASE64 = Uint8Array.from(
  { length: 256 },
  (_, byte) => Number(/[\w+/=-]/.test(String.fromCharCode(byte))),
);

export const isLineBreak = (byte: number): boolean => byte === LF || byte === CR;

interface Break {
  /** The index of the character after it, in a count that leaves out recorded breaks. */
  readonly character: number;
  readonly skippedBefore: number;
  readonly endsProse: boolean;
}

/**
 * The line breaks that a stream's candidates have crossed. The automaton counts characters only;
 * this turns its counts back into positions in the stream.
 */
export class LineBreaks {
  readonly #breaks: Break[] = [];
  #skipped = 0;
  #lastEnd = -1;
  #lastLength = 0;
  #lastByte = 0;
  /** How many base64 characters the earlier chunks ended with. */
  #carriedRun = 0;

  /**
   * Records the CR or LF at `index` of a chunk that begins at `offset` in the stream. False if it
   * starts a blank line, which no match crosses.
   */
  cross(chunk: Uint8Array, index: number, offset: number): boolean {
    const position = offset + index;
    const byte = chunk[index];
    if (position !== this.#lastEnd) {
      this.#lastLength = 0;
      this.#breaks.push({
        character: position - this.#skipped,
        skippedBefore: this.#skipped,
        endsProse: this.#runBefore(chunk, index) < MIN_WRAP_WIDTH,
      });
    } else if (this.#lastByte === LF || (byte === CR && this.#lastLength === MAX_BREAK_BYTES - 1)) {
      return false;
    }
    this.#skipped++;
    this.#lastLength++;
    this.#lastEnd = position + 1;
    this.#lastByte = byte;
    return true;
  }

  /** Ends a chunk at stream position `end`, forgetting all but the last `depth` characters. */
  endChunk(chunk: Uint8Array, end: number, depth: number): void {
    this.#carriedRun = this.#runBefore(chunk, chunk.length);
    const stale = this.#firstBreakAfter(end - this.#skipped - depth);
    if (stale * 2 > this.#breaks.length) this.#breaks.splice(0, stale);
  }

  /**
   * Where the span of the `length` characters before `end` starts. The last few letters of a line
   * of prose are left out of it, or ordinary lines would wait for the next one.
   */
  spanStart(end: number, length: number): number {
    const first = end - this.#skipped - length;
    let start = first;
    for (let index = this.#firstBreakAfter(first); index < this.#breaks.length; index++) {
      const { character, endsProse } = this.#breaks[index];
      if (character - first > MAX_SHOWN_BYTES) break;
      if (endsProse) start = character;
    }
    return this.#positionOf(start);
  }

  /** The position of the character that stands `count` characters before `end`. */
  positionBefore(end: number, count: number): number {
    return this.#positionOf(end - this.#skipped - count);
  }

  #positionOf(character: number): number {
    const next = this.#firstBreakAfter(character);
    const skipped = next < this.#breaks.length ? this.#breaks[next].skippedBefore : this.#skipped;
    return character + skipped;
  }

  #firstBreakAfter(character: number): number {
    let low = 0;
    let high = this.#breaks.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#breaks[middle].character <= character) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #runBefore(chunk: Uint8Array, index: number): number {
    const floor = Math.max(0, index - MIN_WRAP_WIDTH);
    let start = index;
    while (start > floor && IS_BASE64[chunk[start - 1]] === 1) start--;
    return Math.min(index - start + (start === 0 ? this.#carriedRun : 0), MIN_WRAP_WIDTH);
  }
}
