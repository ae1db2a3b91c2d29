const encoder = new TextEncoder();
const lenient = new TextDecoder("utf-8", { ignoreBOM: true });

export const NEWLINE = 0x0a;

export const toBytes = (text: string): Uint8Array<ArrayBuffer> => encoder.encode(text);

/** Decodes UTF-8, replacing what is malformed. Not for secrets: see `exactText`. */
export const toText = (bytes: Uint8Array): string => lenient.decode(bytes);

/** The text that encodes to exactly these bytes, if there is one. */
export function exactText(bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

export function concatBytes(parts: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

export function withoutTrailingNewlines(bytes: Uint8Array): Uint8Array {
  let end = bytes.length;
  while (end > 0 && (bytes[end - 1] === NEWLINE || bytes[end - 1] === 0x0d)) end--;
  return bytes.subarray(0, end);
}

export const randomBytes = (length: number): Uint8Array =>
  crypto.getRandomValues(new Uint8Array(length));

/** As UTF-8. */
export const byteLength = (text: string): number =>
  /[\u0080-\uffff]/.test(text) ? toBytes(text).length : text.length;
