import { GlovesError } from "../../core/errors.ts";
import { GpgHome } from "../../drivers/gpg.ts";
import { requireProgram } from "../../drivers/helper.ts";
import { PrivateFolder } from "../../store/files/private_folder.ts";
import type { Context, Input, Outcome } from "../command.ts";
import { toJson } from "../output.ts";

export async function create(_input: Input, context: Context): Promise<Outcome> {
  const { broker, programs, scratch, settings: { agent, realRoot } } = context;
  requireProgram(programs, "gpg", "gnupg");
  await broker.initialize();
  new PrivateFolder(realRoot).makeFolder(`gpg/${agent}`);
  await using home = new GpgHome(programs, `${realRoot}/gpg/${agent}`, scratch);
  const created = await home.fingerprint() === undefined;
  if (created) await home.generate(agent);
  const fingerprint = await home.fingerprint();
  if (created) await broker.audit.recordGpgKey(fingerprint!);
  return { text: toJson({ agent, fingerprint, created }, 0), target: agent };
}

export async function fingerprint(_input: Input, context: Context): Promise<Outcome> {
  const { programs, scratch, settings: { agent, realRoot } } = context;
  requireProgram(programs, "gpg", "gnupg");
  const exists = new PrivateFolder(realRoot).inspect(`gpg/${agent}`);
  await using home = exists && new GpgHome(programs, `${realRoot}/gpg/${agent}`, scratch);
  const fingerprint = await home?.fingerprint();
  if (fingerprint) return { text: toJson({ agent, fingerprint }, 0), target: agent };
  const hint = `Make one: gloves --agent ${agent} gpg create`;
  throw new GlovesError("E300", `no GPG key found for agent \`${agent}\``, hint);
}
