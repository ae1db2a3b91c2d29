import { toBytes, toText } from "./bytes.ts";

export type JsonObject = Readonly<Record<string, unknown>>;

export const isObject = (value: unknown): value is JsonObject =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** Undefined for malformed input. The parser's own message is dropped: it quotes the input. */
export function parseJson(source: string | Uint8Array): unknown {
  try {
    return JSON.parse((typeof source === "string" ? source : toText(source)).trim());
  } catch {
    return undefined;
  }
}

export function parseObject(source: string | Uint8Array): JsonObject | undefined {
  const value = parseJson(source);
  return isObject(value) ? value : undefined;
}

/** As files in the root are written: indented, with no final newline. */
export const jsonFile = (value: unknown): Uint8Array => toBytes(JSON.stringify(value, null, 2));

/** One spelling for equal values, whatever the order of their keys. For signing. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(
    value,
    (_key, item: unknown) =>
      isObject(item)
        ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => a < b ? -1 : 1))
        : item,
  );
}
