import { toText } from "../core/bytes.ts";
import { GlovesError } from "../core/errors.ts";
import { Secret } from "../core/secret.ts";
import { tell } from "./output.ts";

const KEY = {
  interrupt: 3,
  endOfInput: 4,
  backspace: 8,
  lf: 10,
  cr: 13,
  clear: 21,
  escape: 27,
  delete: 127,
};
const PASTE = { on: "\x1b[?2004h", off: "\x1b[?2004l", start: "[200~", end: "[201~" };

type Keyboard = Pick<Deno.FsFile, "setRaw" | "readSync">;

export const canPrompt = (): boolean => Deno.stdin.isTerminal();

/** A line being typed. A paste keeps its line breaks, so that none of it spills into the shell. */
class HiddenLine {
  readonly bytes: number[] = [];
  #pasting = false;
  #escape: string | undefined;

  /** Takes what one read gave. True once the line is finished. */
  accept(keys: Uint8Array): boolean {
    for (const [index, key] of keys.entries()) {
      if (this.#escape !== undefined) this.#continueEscape(key);
      else if (key === KEY.escape) this.#escape = "";
      else if (key === KEY.cr || key === KEY.lf) {
        if (!this.#pasting && index === keys.length - 1) return true;
        if (key === KEY.cr || keys[index - 1] !== KEY.cr) this.bytes.push(KEY.lf);
      } else if (key === KEY.interrupt) {
        throw new GlovesError("E100", "cancelled", "Nothing was changed").withExitStatus(130);
      } else if (key === KEY.endOfInput) return true;
      else if (key === KEY.clear) this.bytes.length = 0;
      else if (key === KEY.backspace || key === KEY.delete) {
        while ((this.bytes.pop() ?? 0) >> 6 === 0b10); // Back to the character's first byte.
      } else this.bytes.push(key);
    }
    return false;
  }

  #continueEscape(key: number): void {
    const sequence = this.#escape + String.fromCharCode(key);
    if (sequence === PASTE.start || sequence === PASTE.end) {
      this.#pasting = sequence === PASTE.start;
    }
    this.#escape = /^(\[[0-?]*|O)$/.test(sequence) ? sequence : undefined;
  }
}

/** Asks at the terminal, without echo. Check `canPrompt` first. */
export function promptHidden(question: string, terminal: Keyboard = Deno.stdin): Secret {
  const line = new HiddenLine();
  const buffer = new Uint8Array(64 * 1024);
  const decorated = Deno.stderr.isTerminal();
  terminal.setRaw(true);
  try {
    tell(`${decorated ? PASTE.on : ""}${question}: `);
    for (let count; (count = terminal.readSync(buffer));) {
      if (line.accept(buffer.subarray(0, count))) break;
    }
    while (line.bytes.at(-1) === KEY.lf) line.bytes.pop();
    return new Secret(Uint8Array.from(line.bytes));
  } finally {
    terminal.setRaw(false);
    tell(`${decorated ? PASTE.off : ""}\n`);
    buffer.fill(0);
    line.bytes.fill(0);
  }
}

/** Asks at the terminal for one line. Undefined at the end of input. Check `canPrompt` first. */
export function promptLine(question: string): string | undefined {
  tell(`${question}: `);
  const buffer = new Uint8Array(4096);
  const count = Deno.stdin.readSync(buffer);
  return count ? toText(buffer.subarray(0, count)).trim() : undefined;
}
