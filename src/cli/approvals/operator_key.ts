import type { OperatorKey } from "../../core/broker.ts";
import { KeyWanted } from "../../core/errors.ts";
import { Secret } from "../../core/secret.ts";
import { decodeText } from "../../dotenv/decode.ts";
import { variable } from "../../runtime/environment.ts";
import { readUserFile } from "../../runtime/files.ts";
import { absolutePath } from "../../runtime/paths.ts";
import type { Context } from "../command.ts";
import { canPrompt, promptHidden } from "../prompt.ts";
import { type OperatorFlags, promptsOnTty } from "./flags.ts";

/** A passphrase from a file's first line, or else from a variable. */
export function givenPassphrase(
  file: string | undefined,
  name: string,
  cwd: string,
): Secret | undefined {
  const text = file === undefined
    ? variable(name) || undefined
    : decodeText(readUserFile(absolutePath(file, cwd), "passphrase file"), file).split(/\r|\n/)[0];
  return text === undefined ? undefined : new Secret(text);
}

export const currentPassphrase = (flags: OperatorFlags, cwd: string): Secret | undefined =>
  givenPassphrase(flags["passphrase-file"], "GLOVES_OPERATOR_PASSPHRASE", cwd);

function askPassphrase(flags: OperatorFlags): Secret | undefined {
  const question = "Operator's passphrase";
  if (canPrompt()) return promptHidden(question);
  if (!promptsOnTty(flags)) return undefined;
  using terminal = Deno.openSync("/dev/tty");
  return promptHidden(question, terminal);
}

/**
 * Unlocks an operator's key. Undefined when the root has no operator, or when there is no
 * passphrase to be had, in which case the broker refuses the act on the record.
 */
export async function operatorKey(
  flags: OperatorFlags,
  { broker, settings }: Context,
  mayPrompt = true,
): Promise<OperatorKey | undefined> {
  if ((await broker.authority.describe()).operators.length === 0) return undefined;
  const passphrase = currentPassphrase(flags, settings.cwd) ??
    (mayPrompt ? askPassphrase(flags) : undefined);
  return passphrase && await broker.authority.unlock(passphrase).finally(() => passphrase.wipe());
}

/** Does what may be an operator's act, and asks for the passphrase only if it turns out to be. */
export async function asOperator<T>(
  flags: OperatorFlags,
  context: Context,
  act: (key?: OperatorKey) => Promise<T>,
): Promise<T> {
  try {
    return await act({ seed: null });
  } catch (error) {
    if (!(error instanceof KeyWanted)) throw error;
    return await act(await operatorKey(flags, context));
  }
}
