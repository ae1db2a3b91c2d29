import type { Broker } from "../../core/broker.ts";
import type { Context, Input, Outcome } from "../command.ts";
import { type Candidates, candidatesFor } from "../completion.ts";

// Each script only asks `gloves complete`, so none goes stale when gloves is upgraded.

const SCRIPTS: Readonly<Record<string, string>> = {
  bash: `_gloves() {
  local line=\${COMP_LINE:0:COMP_POINT} words word candidate
  read -ra words <<<"$line"
  [[ $line == *[[:space:]] ]] && words+=("")
  word=\${words[\${#words[@]}-1]}
  COMPREPLY=()
  # bash replaces only what follows the last = or : of the word.
  while IFS= read -r candidate; do
    COMPREPLY+=("\${candidate#"\${word%"\${word##*[=:]}"}"}")
  done < <("\${words[0]/#\\~/$HOME}" complete -- "\${words[@]:1}" 2>/dev/null)
}
complete -o default -F _gloves gloves`,
  zsh: `#compdef gloves
_gloves() {
  local -a candidates
  candidates=(\${(f)"$(\${~words[1]} complete -- "\${(@Q)words[2,CURRENT]}" 2>/dev/null)"})
  if (( $#candidates )); then compadd -a candidates; else _default; fi
}
if [[ $funcstack[1] == _gloves ]]; then _gloves "$@"; else compdef _gloves gloves; fi`,
  fish: `function __gloves_complete
    set -l words (commandline -opc)
    set -l word (commandline -ct)
    set -l candidates (command $words[1] complete -- $words[2..-1] "$word" 2>/dev/null)
    if set -q candidates[1]
        printf '%s\\n' $candidates
    else
        __fish_complete_path "$word"
    end
end
complete -c gloves -f -a '(__gloves_complete)'`,
};

export function completions({ args: [shell] }: Input): Outcome {
  return { text: SCRIPTS[shell], result: { shell, script: SCRIPTS[shell] } };
}

async function resolve(candidates: Candidates, broker: () => Broker): Promise<readonly string[]> {
  if ("words" in candidates) return candidates.words;
  switch (candidates.from) {
    case "secrets":
      return (await broker().secrets.list()).map(({ id }) => (candidates.prefix ?? "") + id);
    case "vaults":
      return (await broker().vaults.list()).map(({ name }) => name);
    case "requests":
      return (await broker().requests.list(true)).map(({ id }) => id);
    case "leases":
      return (await broker().leases.list()).filter((it) => it.state === "active").map(({ id }) =>
        id
      );
  }
}

export async function complete({ args }: Input, context: Context): Promise<Outcome> {
  const all = await resolve(candidatesFor(args), () => context.broker);
  const candidates = all.filter((word) => word.startsWith(args.at(-1) ?? ""));
  return { text: candidates.join("\n"), result: { candidates }, unrecorded: true };
}
