import { type Programs, runHelper } from "./helper.ts";

type Address = Pick<Deno.NetAddr, "hostname" | "port">;

const endpoint = ({ hostname, port }: Address): string =>
  `${hostname.includes(":") ? `[${hostname}]` : hostname}:${port}`;

/** An IPv6 socket that speaks IPv4 is listed under a mapped address. */
const unmapped = (text: string): string => text.replace(/\[::ffff:([\d.]+)\]/g, "$1");

async function askSs(ss: string, from: Address, to: Address): Promise<string | undefined> {
  const filter = ["sport", "=", `:${from.port}`, "dport", "=", `:${to.port}`];
  const { stdout } = await runHelper(ss, ["-Htnae", ...filter]);
  const line = unmapped(stdout).split("\n").find((it) => {
    const [, , , local, peer] = it.split(/\s+/);
    return local === endpoint(from) && peer === endpoint(to);
  });
  // A socket that its process has closed has inode 0, and passes for root's, whose id is left out.
  return line && /\bino:[1-9]/.test(line) ? /\buid:(\d+)/.exec(line)?.[1] ?? "0" : undefined;
}

async function askLsof(lsof: string, from: Address, to: Address): Promise<string | undefined> {
  const { stdout } = await runHelper(lsof, ["-nP", "-w", `-iTCP:${from.port}`, "-Fun"]);
  const wanted = `\nn${endpoint(from)}->${endpoint(to)}\n`;
  const owners = unmapped(stdout).split(/^p/m).filter((it) => it.includes(wanted))
    .map((it) => /^u(\d+)/m.exec(it)?.[1]);
  return new Set(owners).size === 1 ? owners[0] : undefined;
}

/** The user id that owns one end of a TCP connection on this machine, if that can be found out. */
export function socketOwner(
  { ss, lsof }: Programs,
  from: Address,
  to: Address,
): Promise<string | undefined> {
  const asked = ss ? askSs(ss, from, to) : lsof ? askLsof(lsof, from, to) : undefined;
  return Promise.resolve(asked).catch(() => undefined);
}
