import type { Flags } from "./command.ts";
import { GLOBAL_FLAGS } from "./global_flags.ts";
import { route, takesValue } from "./route.ts";
import { nextWords } from "./table.ts";

/** Where a completion's candidates come from. */
export type Candidates =
  | { readonly words: readonly string[] }
  | { readonly from: "secrets" | "vaults" | "requests" | "leases"; readonly prefix?: string };

const ARGUMENT_SOURCES = { NAME: "secrets", VAULT: "vaults", ID: "requests" } as const;

/** For the last of `words`, which is the one being typed. None leaves the shell to offer files. */
export function candidatesFor(words: readonly string[]): Candidates {
  const [before, word = ""] = [words.slice(0, -1), words.at(-1)];
  const { spelling, command, args } = route(before);
  const known: Flags = { ...GLOBAL_FLAGS, ...command?.flags };
  const reference = /^[\w.-]+=/.exec(word)?.[0];
  if (reference && /^--(env|file)$/.test(before.at(-1) ?? "")) {
    return { from: "secrets", prefix: `${reference}gloves://` };
  }
  const [, flag] = Object.entries(known).find(([name]) => `--${name}` === before.at(-1)) ?? [];
  if (flag && takesValue(flag) && !flag.implied) return { words: flag.choices ?? [] };
  const argument = command?.args?.[Math.min(args.length, command.args.length - 1)];
  if (
    before.includes("--") || (argument?.takes === "command" && args.length >= command!.args!.length)
  ) {
    return { words: [] };
  }
  if (word.startsWith("-")) {
    return {
      words: Object.entries(known).flatMap(([name, { hidden }]) => hidden ? [] : `--${name}`),
    };
  }
  if (spelling === "help") return { words: nextWords(args.join(" ")) };
  if (!argument) return { words: args.length === 0 ? nextWords(spelling) : [] };
  if (argument.choices) return { words: argument.choices };
  const from = spelling.startsWith("leases")
    ? "leases"
    : ARGUMENT_SOURCES[argument.name as keyof typeof ARGUMENT_SOURCES];
  return from && (argument.takes || args.length < command!.args!.length) ? { from } : { words: [] };
}
