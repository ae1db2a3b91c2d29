import { checkVaultPrograms } from "../../config/vault_mode.ts";
import { GlovesError } from "../../core/errors.ts";
import type { Context, Input, Outcome } from "../command.ts";
import { note } from "../output.ts";
import { verifyChain } from "./audit.ts";

const MESSAGE = "verified and reaped expired entries";

export async function verify(
  { flags }: Input<{ checkpoint?: string }>,
  context: Context,
): Promise<Outcome> {
  checkVaultPrograms(context.settings.vaultMode, context.programs);
  if (flags.checkpoint !== undefined) await verifyChain(flags, context);
  const { checked, reaped, problems } = await context.broker.secrets.verify();
  if (reaped.length > 0 && !context.json) note(`deleted as expired: ${reaped.join(", ")}`);
  if (problems.length > 0) {
    const hints = problems.slice(0, 10).flatMap(({ hints }) => hints);
    throw new GlovesError("E500", problems.map(({ reason }) => reason).join("; "), ...hints);
  }
  return { text: MESSAGE, result: { message: MESSAGE, checked, reaped } };
}
