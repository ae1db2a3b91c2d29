import type { ReleaseRequest } from "../../core/broker.ts";
import { GlovesError } from "../../core/errors.ts";
import type { Context } from "../command.ts";
import type { AskingFlags } from "./flags.ts";

/** Makes a use of secrets, after asking a human where that is needed and the flags allow it. */
export async function withApproval<T>(
  attempt: () => Promise<T>,
  purpose: Pick<ReleaseRequest, "use" | "program">,
  flags: AskingFlags,
  context: Context,
): Promise<T> {
  try {
    return await attempt();
  } catch (error) {
    if (!(error instanceof GlovesError && error.approval)) throw error;
    await (await import("./asking.ts")).seekApproval(error, purpose, flags, context);
    return await attempt();
  }
}
