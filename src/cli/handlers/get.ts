import { exactText } from "../../core/bytes.ts";
import { parseReference } from "../../core/reference.ts";
import { variable } from "../../runtime/environment.ts";
import { releaseOrAsk } from "../references.ts";
import type { Context, Input, Outcome } from "../command.ts";
import { warn } from "../output.ts";
import type { PipeFlags } from "./pipe.ts";

export async function get(
  { args, flags, flat }: Input<PipeFlags>,
  context: Context,
): Promise<Outcome> {
  const reference = parseReference(args[0]);
  if ((flags["pipe-to"] ?? flags["pipe-to-args"]) !== undefined) {
    return await (await import("./pipe.ts")).pipeTo(reference, flags, context);
  }
  const onTerminal = Deno.stdout.isTerminal();
  const request = {
    references: [reference],
    use: "read",
    unsafeOutput: !flat && !onTerminal,
  } as const;
  const [value] = await releaseOrAsk(request, flags, context);
  if (onTerminal || variable("GLOVES_FORCE_TTY_WARNING") === "1") warn("raw secret output on tty");
  const bytes = value.reveal();
  const text = exactText(bytes);
  const encoded = text === undefined
    ? { encoding: "hex", data: bytes.toHex() }
    : { encoding: "utf8", data: text };
  return {
    text: bytes,
    result: { secret: reference.name, value: encoded },
    target: reference.name,
  };
}

export const extpassGet = ({ args }: Input, context: Context): Promise<Outcome> =>
  get({ args, flags: {}, flat: true }, context);
