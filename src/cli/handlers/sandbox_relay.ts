import { relay } from "../../sandbox/relay.ts";
import type { Input, Outcome } from "../command.ts";
import { print } from "../output.ts";

export async function sandboxRelay({ args: [folder, pid, state] }: Input): Promise<Outcome> {
  await relay(folder, Number(pid), state, () => print("ready"));
  return {};
}
