import { Buffer } from "node:buffer";
import { Redactor } from "../../src/redact/mod.ts";

export const utf8 = (text: string): Buffer => Buffer.from(text);
/** One character a byte, so that failures are readable and binary data survives. */
export const latin1 = (bytes: Uint8Array): string => Buffer.from(bytes).toString("latin1");
export const fromLatin1 = (text: string): Buffer => Buffer.from(text, "latin1");

export const redactorOf = (secrets: Record<string, string>): Redactor =>
  new Redactor(Object.entries(secrets).map(([name, value]) => ({ name, value: utf8(value) })));

export const wrap = (text: string, width: number, lineBreak: string): string =>
  (text.match(new RegExp(`[^]{1,${width}}`, "g")) ?? []).join(lineBreak);

/** Streams `input` in chunks of the given sizes, repeated, overwriting each chunk after use. */
export function streamed(redactor: Redactor, input: Uint8Array, sizes: readonly number[]): string {
  const stream = redactor.stream();
  let output = "";
  for (let at = 0, turn = 0; at < input.length; turn++) {
    const chunk = new Uint8Array(input.subarray(at, at += sizes[turn % sizes.length]));
    output += latin1(stream.push(chunk));
    chunk.fill(0);
  }
  return output + latin1(stream.end());
}

/** Bytes that look random and are the same on every run. */
export function noise(length: number, seed: number): Buffer {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return Buffer.from(new Uint8Array(length).map(() => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return state >>> 24;
  }));
}
