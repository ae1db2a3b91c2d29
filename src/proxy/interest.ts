/** Whether anyone still wants an answer. It is much cheaper than an `AbortSignal`. */
export class Interest {
  gone = false;
  readonly #listeners: (() => void)[] = [];

  /** Called at once if it has gone already. */
  onGone(listener: () => void): void {
    if (this.gone) listener();
    else this.#listeners.push(listener);
  }

  end(): void {
    this.gone = true;
    for (const listener of this.#listeners.splice(0)) listener();
  }
}
