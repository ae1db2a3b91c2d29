import type { Address } from "../config/address.ts";
import { GlovesError } from "../core/errors.ts";
import { sleep } from "../runtime/sleep.ts";
import { Exchange, type WireLimits } from "./framing.ts";
import { errorReply } from "./protocol.ts";

export function listen(address: Address, text: string): Deno.TcpListener {
  try {
    return Deno.listen({ ...address, tcpBacklog: 1024 });
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) throw error;
    const hint = "See whether a daemon is running (gloves daemon status), or choose another --bind";
    throw new GlovesError("E900", `cannot listen on ${text}: ${(error as Error).message}`, hint);
  }
}

export interface Service {
  limits(): WireLimits;
  answer(line: Uint8Array, connection: Deno.TcpConn): Promise<object>;
}

async function serveOne(
  connection: Deno.TcpConn,
  exchange: Exchange,
  service: Service,
): Promise<void> {
  const reply = await exchange.readLine().then((line) => service.answer(line, connection)).catch(
    errorReply,
  );
  // The client may have gone, which is its own affair.
  await exchange.reply(reply).catch(() => {});
  connection.close();
}

/** Serves each connection on its own, until `stopped` or `most` of them. Then finishes those begun. */
export async function serve(
  listener: Deno.TcpListener,
  service: Service,
  stopped: Promise<void>,
  most: number,
): Promise<void> {
  const open = new Map<Exchange, Promise<void>>();
  let listening = true;
  const stopListening = (): void => {
    if (listening) listener.close();
    listening = false;
  };
  stopped.then(stopListening);
  for (let count = 0; listening && count < most;) {
    // Out of descriptors, say. Connections that time out will free some.
    const connection = await listener.accept().catch(() => sleep(listening ? 50 : 0));
    if (!connection) continue;
    count++;
    const exchange = new Exchange(connection, service.limits());
    open.set(
      exchange,
      serveOne(connection, exchange, service).finally(() => open.delete(exchange)),
    );
  }
  stopListening();
  for (const exchange of open.keys()) exchange.hurry();
  await Promise.all(open.values());
}
