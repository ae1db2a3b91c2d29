/**
 * Bytes held as a string, one character each, so that the language's own sorting, maps and regular
 * expressions work on binary data. Take care with `\s` and `trim`: they match the byte 0xA0.
 */
export type ByteString = string;

const ARGUMENTS_PER_CALL = 8192;
const NOT_ASCII = /[\u0080-\uffff]/;

export function fromBytes(bytes: Uint8Array): ByteString {
  const pieces: string[] = [];
  for (let at = 0; at < bytes.length; at += ARGUMENTS_PER_CALL) {
    const codes = bytes.subarray(at, at + ARGUMENTS_PER_CALL);
    pieces.push(Reflect.apply(String.fromCharCode, undefined, codes));
  }
  return pieces.join("");
}

export function toBytes(value: ByteString): Uint8Array {
  const bytes = new Uint8Array(value.length);
  for (let at = 0; at < value.length; at++) bytes[at] = value.charCodeAt(at);
  return bytes;
}

export const fromText = (text: string): ByteString =>
  NOT_ASCII.test(text) ? fromBytes(new TextEncoder().encode(text)) : text;

/** Decodes UTF-8 as most programs do, with U+FFFD for what is malformed. */
export const toText = (value: ByteString): string =>
  NOT_ASCII.test(value)
    ? new TextDecoder("utf-8", { ignoreBOM: true }).decode(toBytes(value))
    : value;

const isSpace = (byte: number): boolean => byte === 0x20 || (byte >= 0x09 && byte <= 0x0d);

export function trimmed(value: ByteString): ByteString {
  let start = 0;
  let end = value.length;
  while (start < end && isSpace(value.charCodeAt(start))) start++;
  while (end > start && isSpace(value.charCodeAt(end - 1))) end--;
  return value.slice(start, end);
}
