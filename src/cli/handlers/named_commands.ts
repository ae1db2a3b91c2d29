import { toText } from "../../core/bytes.ts";
import { LIMITS, sizeText } from "../../core/limits.ts";
import { isReference } from "../../core/reference.ts";
import { quoted } from "../../runtime/child/shell.ts";
import type { AskingFlags } from "../approvals/flags.ts";
import { withApproval } from "../approvals/release.ts";
import type { Context, Input, Outcome } from "../command.ts";
import { printable, tell, warn } from "../output.ts";

const TIMED_OUT = 124;

export async function list(_input: Input, { broker }: Context): Promise<Outcome> {
  const commands = (await broker.commands.list()).map((
    { name, description = null, program, args = [], env = {} },
  ) => ({
    name,
    description,
    program,
    args,
    secrets: Object.values(env).filter(isReference),
  }));
  const lines = commands.map(({ name, description, program, args, secrets }) =>
    [
      name,
      description ??
        [program, ...args].map((it) => /^[\w./:=@-]+$/.test(it) ? it : quoted(it)).join(" "),
      secrets.join(),
    ].map(printable).join("\t")
  );
  return { text: lines.join("\n"), result: { commands } };
}

export async function run(
  { args: [name], flags }: Input<AskingFlags>,
  context: Context,
): Promise<Outcome> {
  const attempt = () => context.broker.commands.run(name);
  const { stdout, stderr, ...ending } = await withApproval(
    attempt,
    { use: "command", program: name },
    flags,
    context,
  );
  if (!context.json) {
    tell(toText(stderr));
    if (ending.truncated) {
      warn(`the output is cut short; its limit is ${sizeText(LIMITS["command output"])}`);
    }
    if (ending.timed_out) warn(`\`${name}\` ran past its time limit, and was ended`);
  }
  const result = { ...ending, stdout: toText(stdout), stderr: toText(stderr) };
  return {
    text: stdout,
    result,
    exitStatus: ending.timed_out ? TIMED_OUT : ending.status,
    target: name,
  };
}
