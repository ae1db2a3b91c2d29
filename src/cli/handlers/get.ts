import { exactText } from "../../core/bytes.ts";
import { parseReference } from "../../core/reference.ts";
import { variable } from "../../runtime/environment.ts";
import type { Context, Input, Outcome } from "../command.ts";
import { warn } from "../output.ts";

export async function get({ args, flat }: Input, { broker }: Context): Promise<Outcome> {
  const reference = parseReference(args[0]);
  const onTerminal = Deno.stdout.isTerminal();
  const unsafeOutput = !flat && !onTerminal;
  const [value] = await broker.secrets.release({
    references: [reference],
    use: "read",
    unsafeOutput,
  });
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
