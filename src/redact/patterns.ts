import { type ByteString, trimmed } from "./byte_string.ts";
import { type Dialects, escapedForms, wrappableForms } from "./encodings.ts";
import { embeddedPasswords, substantialLines } from "./parts.ts";

/** Anything shorter would match by chance, and its marker would give it away. */
export const MIN_REDACTABLE_BYTES = 4;

/** Up to this size, a value and all its parts are looked for in every dialect. */
const SMALL_VALUE_BYTES = 16 * 1024;

/** Each byte string to look for, with the index of the secret that it belongs to. */
export type Patterns = Map<ByteString, number>;

export interface LanePatterns {
  /** Matched byte for byte. */
  readonly literal: Patterns;
  /** Matched across line breaks. */
  readonly wrapped: Patterns;
}

/** A pattern that several secrets share goes to the first that it is the whole of, if any. */
export function patternsFor(values: readonly ByteString[]): LanePatterns {
  const lanes: LanePatterns = { literal: new Map(), wrapped: new Map() };
  values.forEach((value, secret) => add(lanes.literal, [value], secret));
  for (const piecesOf of [spellings, parts]) {
    values.forEach((value, secret) => {
      const isSmall = value.length <= SMALL_VALUE_BYTES;
      const pieces = [...new Set(piecesOf(value))];
      add(lanes.literal, pieces, secret);
      if (isSmall) pieces.forEach((piece) => addEncoded(lanes, piece, secret, "all"));
    });
  }
  values.forEach((value, secret) => {
    // The trimmed value's encodings also match inside those of the whole.
    if (value.length > SMALL_VALUE_BYTES) addEncoded(lanes, trimmed(value), secret, "common");
  });
  return lanes;
}

/** The whole value as shells, editors and terminals pass it on. */
function spellings(value: ByteString): ByteString[] {
  return [value, trimmed(value)].flatMap((whole) => {
    const withLf = whole.replaceAll("\r\n", "\n");
    return [whole, withLf, withLf.replaceAll("\n", "\r\n"), whole.replaceAll("\n", "\r\n")];
  });
}

const parts = (value: ByteString): ByteString[] =>
  substantialLines(value).concat(embeddedPasswords(value));

function addEncoded(
  lanes: LanePatterns,
  piece: ByteString,
  secret: number,
  dialects: Dialects,
): void {
  if (piece.length < MIN_REDACTABLE_BYTES) return;
  add(lanes.literal, escapedForms(piece, dialects), secret);
  add(lanes.wrapped, wrappableForms(piece), secret);
}

function add(patterns: Patterns, forms: readonly ByteString[], secret: number): void {
  for (const form of forms) {
    if (form.length >= MIN_REDACTABLE_BYTES && !patterns.has(form)) patterns.set(form, secret);
  }
}
