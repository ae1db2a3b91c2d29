import type { ReleaseRequest } from "../../core/broker.ts";
import { GlovesError } from "../../core/errors.ts";
import type { Secret } from "../../core/secret.ts";
import type { Context } from "../command.ts";
import type { AskingFlags } from "./flags.ts";

/** The values, after asking a human where that is needed and the flags allow it. */
export async function releaseOrAsk(
  request: ReleaseRequest,
  flags: AskingFlags,
  context: Context,
): Promise<Secret[]> {
  try {
    return await context.broker.secrets.release(request);
  } catch (error) {
    if (!(error instanceof GlovesError && error.approval)) throw error;
    return await (await import("./asking.ts")).seekApproval(error, request, flags, context);
  }
}
