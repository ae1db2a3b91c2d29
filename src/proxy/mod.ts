import type { Address } from "../config/address.ts";
import type { Broker } from "../core/broker.ts";
import { isLoopbackName } from "../core/hosts.ts";
import { variable } from "../runtime/environment.ts";
import { rootAuthority } from "./authority.ts";
import { Forwarder } from "./forwarder.ts";
import type { Asking } from "./holding.ts";
import { outerProxies } from "./outer_proxy.ts";
import { Reach, type ReachRules } from "./reach.ts";
import { ProxyServer, type ServerOptions } from "./server.ts";

export interface ProxyOptions extends Pick<ServerOptions, "identify" | "routes"> {
  /** A loopback address, where port 0 is any, or a unix socket's path. */
  readonly place: Address | string;
  /** The root whose authority signs for the hosts. */
  readonly broker: Broker;
  /** `ownPorts` need not name this proxy's. */
  readonly rules: ReachRules;
  readonly caCerts: string[];
  readonly asking: Asking;
}

export interface RunningProxy extends Disposable {
  readonly port: number;
}

export async function startProxy(options: ProxyOptions): Promise<RunningProxy> {
  const { place, broker, rules, caCerts, asking, identify, routes } = options;
  let port = 0;
  const ownPorts = (): number[] => [port, ...rules.ownPorts()];
  const forwarder = new Forwarder({
    reach: new Reach({ ...rules, ownPorts }),
    ownReach: new Reach({ allowed: () => [], open: false, ownPorts }),
    outerProxies: outerProxies(
      variable,
      (outer) => outer.port === port && isLoopbackName(outer.host),
    ),
    caCerts,
    asking,
  });
  const server = new ProxyServer({
    forwarder,
    identify,
    routes,
    authority: () => rootAuthority(broker),
  });
  port = await server.listen(place);
  return { port, [Symbol.dispose]: () => server.close() };
}
