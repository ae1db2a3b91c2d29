import { toBytes } from "../core/bytes.ts";
import { MIN_REDACTABLE_BYTES, Redactor } from "../redact/mod.ts";

/** A client can make up any number of Basic logins, and each is also caught as plain base64. */
const LIMITS = { value: 1024, basic: 16 } as const;

/** What one client must never be sent, and what it gets instead. Values have a character for each byte. */
export class Scrubber {
  readonly #known = { value: new Map<string, string>(), basic: new Map<string, string>() };
  #redactor?: Redactor;

  hide(value: string, replacement: string, kind: keyof typeof LIMITS = "value"): void {
    const known = this.#known[kind];
    if (known.get(value) === replacement) return;
    // The newest goes last, and so is the last to be forgotten.
    known.delete(value);
    known.set(value, replacement);
    if (known.size > LIMITS[kind]) known.delete(known.keys().next().value!);
    this.#redactor = undefined;
  }

  has(value: string): boolean {
    return this.#known.value.has(value);
  }

  get redactor(): Redactor {
    // UTF-16 that no header announced has a zero between each two letters, in either byte order.
    const wide = (text: string): string => text.split("").join("\0");
    return this.#redactor ??= new Redactor(
      [
        ...this.#known.basic,
        ...this.#known.value,
        ...this.#known.value.entries().filter(([value]) => value.length >= MIN_REDACTABLE_BYTES)
          .map((pair) => pair.map(wide)),
      ].map(([value, replacement]) => ({
        name: "",
        value: Buffer.from(value, "latin1"),
        replacement,
      })),
    );
  }

  /** For text with a character for each byte, such as a header. */
  scrubbed(text: string): string {
    return byteText(this.redactor.redact(Buffer.from(text, "latin1")));
  }
}

export const byteText = (value: Uint8Array | string): string => {
  const bytes = typeof value === "string" ? toBytes(value) : value;
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
};
