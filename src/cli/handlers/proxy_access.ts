import { bindAddress } from "../../config/address.ts";
import { toBytes } from "../../core/bytes.ts";
import { GlovesError } from "../../core/errors.ts";
import { CERTIFICATE_FILE } from "../../core/proxy/certificate_authority.ts";
import { runningDaemon } from "../../daemon/presence.ts";
import { rootAuthority } from "../../proxy/authority.ts";
import { clientVariables } from "../../proxy/variables.ts";
import { quoted } from "../../runtime/child/shell.ts";
import { PrivateFolder } from "../../store/files/private_folder.ts";
import type { Context, Input, Outcome } from "../command.ts";
import { bundleWith } from "../proxying/trust.ts";

const BUNDLE_FILE = "ca-bundle.pem";

async function certificatePath({ broker, settings }: Context): Promise<string> {
  await rootAuthority(broker);
  return `${settings.realRoot}/${CERTIFICATE_FILE}`;
}

/** Written anew, since the system's authorities change. */
async function bundlePath({ broker, settings }: Context): Promise<string> {
  const bundle = await bundleWith([(await rootAuthority(broker)).certificate], settings.cwd);
  const [root, staged] = [
    new PrivateFolder(settings.realRoot),
    `${BUNDLE_FILE}~${crypto.randomUUID()}`,
  ];
  root.writeNew(staged, toBytes(bundle));
  root.rename(staged, BUNDLE_FILE);
  return root.absolute(BUNDLE_FILE);
}

export async function caPath(
  { flags }: Input<{ bundle?: boolean }>,
  context: Context,
): Promise<Outcome> {
  const path = await (flags.bundle ? bundlePath : certificatePath)(context);
  return { text: path, result: { path } };
}

const trustCommands = (path: string): Readonly<Record<string, string>> => ({
  "Debian, Ubuntu": `sudo install -m 644 ${
    quoted(path)
  } /usr/local/share/ca-certificates/gloves.crt && sudo update-ca-certificates`,
  "Fedora, Arch": `sudo trust anchor ${quoted(path)}`,
  macOS: `security add-trusted-cert -p ssl -k ~/Library/Keychains/login.keychain-db ${
    quoted(path)
  }`,
  Windows: `certutil -user -addstore Root "${path}"`,
});

export async function caTrust(_input: Input, context: Context): Promise<Outcome> {
  const path = await certificatePath(context);
  const commands = trustCommands(path);
  const text = [
    "gloves has changed nothing. `wrap` and `proxy env` need none of this: they set each client's variable.",
    "Once a system trusts this certificate, whoever can read the root can pose to it as any site.",
    ...Object.entries(commands).map(([system, line]) => `\n${system}:\n  ${line}`),
  ].join("\n");
  return { text, result: { path, commands } };
}

export async function proxyEnv(
  { flags }: Input<{ address?: string }>,
  context: Context,
): Promise<Outcome> {
  const { broker, settings: { agent, realRoot } } = context;
  const address = flags.address ?? runningDaemon(new PrivateFolder(realRoot))?.proxy;
  if (!address || !bindAddress(address, "--address")) {
    const hint =
      "Start one: gloves daemon start --proxy 127.0.0.1:7789. Or say where it will be: --address";
    throw new GlovesError("E100", "no daemon of this root is running a proxy", hint);
  }
  const credential = await broker.proxy.credential();
  const variables = clientVariables({ address, credential, bundle: await bundlePath(context) });
  const lines = Object.entries(variables).map(([name, value]) => `export ${name}=${quoted(value)}`);
  return { text: lines.join("\n"), result: { agent, address, credential, variables } };
}

export async function proxyRevoke(
  _input: Input,
  { broker, settings: { agent } }: Context,
): Promise<Outcome> {
  const status = await broker.proxy.revokeCredential() ? "revoked" : "none";
  return {
    text: status === "revoked" ? status : `${agent} has no credential for the proxy`,
    result: { agent, status },
  };
}
