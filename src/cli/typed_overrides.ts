import type { Overrides } from "../config/settings.ts";

/** The root, agent and config that a line being completed names, before its last word. */
export function overridesIn(words: readonly string[]): Overrides {
  const typed = words.slice(0, -1).flatMap((word) => word.split(/(?<=^--[a-z]+)=/));
  const named = ["root", "agent", "config"].flatMap((name) => {
    const value = typed[typed.indexOf(`--${name}`) + 1];
    return typed.includes(`--${name}`) && value ? [[name, value]] : [];
  });
  return {
    ...Object.fromEntries(named),
    "no-config": typed.includes("--no-config"),
    global: typed.includes("--global"),
  };
}
