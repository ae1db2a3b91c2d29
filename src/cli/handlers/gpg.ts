import { GlovesError } from "../../core/errors.ts";
import { GpgHome } from "../../drivers/gpg.ts";
import { requireProgram } from "../../drivers/helper.ts";
import { PrivateFolder } from "../../store/files/private_folder.ts";
import type { Context, Input, Outcome } from "../command.ts";
import { toJson } from "../output.ts";

function inHome<T>(
  { programs, scratch, settings }: Context,
  work: (home: GpgHome) => Promise<T>,
): Promise<T> {
  const home = new GpgHome(programs, `${settings.realRoot}/gpg/${settings.agent}`, scratch);
  return work(home).finally(() => home.close());
}

export async function create(_input: Input, context: Context): Promise<Outcome> {
  const { broker, programs, settings: { agent, realRoot } } = context;
  requireProgram(programs, "gpg", "gnupg");
  await broker.initialize();
  new PrivateFolder(realRoot).makeFolder(`gpg/${agent}`);
  return await inHome(context, async (home) => {
    const created = await home.fingerprint() === undefined;
    if (created) await home.generate(agent);
    const fingerprint = await home.fingerprint();
    if (created) await broker.audit.recordGpgKey(fingerprint!);
    return { text: toJson({ agent, fingerprint, created }, 0), target: agent };
  });
}

export async function fingerprint(_input: Input, context: Context): Promise<Outcome> {
  const { programs, settings: { agent, realRoot } } = context;
  requireProgram(programs, "gpg", "gnupg");
  const exists = new PrivateFolder(realRoot).inspect(`gpg/${agent}`);
  const fingerprint = exists && await inHome(context, (home) => home.fingerprint());
  if (fingerprint) return { text: toJson({ agent, fingerprint }, 0), target: agent };
  const hint = `Make one: gloves --agent ${agent} gpg create`;
  throw new GlovesError("E300", `no GPG key found for agent \`${agent}\``, hint);
}
