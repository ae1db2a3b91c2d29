/** A span of the stream that holds some form of a secret. */
export interface Match {
  readonly start: number;
  readonly end: number;
  readonly secret: number;
}

/** Matches that wait to be replaced, in order of both start and end: none contains another. */
export class MatchQueue {
  readonly #matches: Match[] = [];
  #head = 0;

  get first(): Match | undefined {
    return this.#head < this.#matches.length ? this.#matches[this.#head] : undefined;
  }

  /** `match` ends later than all before it. Those that it contains are dropped. */
  add(match: Match): void {
    const matches = this.#matches;
    while (matches.length > this.#head && matches[matches.length - 1].start >= match.start) {
      matches.pop();
    }
    matches.push(match);
  }

  removeFirst(): void {
    if (++this.#head * 2 < this.#matches.length) return;
    this.#matches.splice(0, this.#head);
    this.#head = 0;
  }
}
