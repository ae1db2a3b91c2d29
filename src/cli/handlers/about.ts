import { CONFIG_VERSION, DEFAULTS } from "../../config/defaults.ts";
import { type ErrorCode, GlovesError } from "../../core/errors.ts";
import { PERMISSIONS, type Plan, type Scope } from "../../runtime/plan.ts";
import { VERSION } from "../../version.ts";
import type { Input, Outcome } from "../command.ts";
import { EXPLANATIONS } from "../explanations.ts";
import { catalogue, helpText } from "../help.ts";
import { printable } from "../output.ts";

export function help({ args }: Input): Outcome {
  const content = helpText(args);
  return { text: content, result: { topic: args.join(" "), content, ...catalogue(args) } };
}

export function version(): Outcome {
  const { root, defaults: { agent_id } } = DEFAULTS;
  return {
    text: [
      `gloves ${VERSION}`,
      `config schema version: ${CONFIG_VERSION}`,
      `default root: ${root}`,
      `default agent: ${agent_id}`,
      "help: gloves --help",
      "command help: gloves help COMMAND",
    ].join("\n"),
    bare: {
      name: "gloves",
      version: VERSION,
      config_schema_version: CONFIG_VERSION,
      default_root: root,
      default_agent: agent_id,
    },
  };
}

export function explain({ args }: Input): Outcome {
  const code = args[0].trim().toUpperCase();
  if (!Object.hasOwn(EXPLANATIONS, code)) {
    const hint = `The codes are ${Object.keys(EXPLANATIONS).join(", ")}`;
    throw new GlovesError("E100", "unknown error code", hint);
  }
  const [title, ...advice] = EXPLANATIONS[code as ErrorCode];
  const content = [`${code} ${title}`, "", ...advice].join("\n");
  return { text: content, result: { code, content } };
}

const scopeText = (scope: Scope): string =>
  scope === true ? "any" : scope.length === 0 ? "none" : scope.map(printable).join(", ");

/** The launcher has put the described command's plan in place of this one's flags. */
export function permissions({ flags }: Input): Outcome {
  const { command, plan } = flags as { command: string; plan: Plan };
  const lines = PERMISSIONS.map((name) => `${name}: ${scopeText(plan[name])}`);
  return { text: lines.join("\n"), result: { command, ...plan } };
}
