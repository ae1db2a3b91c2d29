import { canonicalJson, isObject, type JsonObject } from "../core/json.ts";

export interface ConfigChange {
  readonly key: string;
  readonly before?: unknown;
  readonly after?: unknown;
}

/** A key as TOML writes it within a dotted path. */
export const tomlKey = (key: string): string => /^[\w-]+$/.test(key) ? key : JSON.stringify(key);

function settingsIn(table: JsonObject, prefix = ""): [string, unknown][] {
  return Object.entries(table).flatMap(([name, value]): [string, unknown][] => {
    const key = prefix + tomlKey(name);
    return isObject(value) ? settingsIn(value, `${key}.`) : [[key, value]];
  });
}

/** Each setting that differs between two configs, by its dotted key. */
export function configChanges(old: JsonObject, next: JsonObject): ConfigChange[] {
  const [before, after] = [new Map(settingsIn(old)), new Map(settingsIn(next))];
  return [...new Set([...before.keys(), ...after.keys()])].sort()
    .map((key) => ({ key, before: before.get(key), after: after.get(key) }))
    .filter((change) => canonicalJson(change.before) !== canonicalJson(change.after));
}
