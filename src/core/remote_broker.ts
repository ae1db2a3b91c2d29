import type { Broker } from "./broker.ts";

/** A broker whose every method, named like `secrets.list`, is a call on another. */
export function remoteBroker(
  call: (name: string, args: readonly unknown[]) => Promise<unknown>,
): Broker {
  const named = (name: string): unknown =>
    new Proxy(() => {}, {
      get: (_target, key) => named(name ? `${name}.${String(key)}` : String(key)),
      apply: (_target, _this, args) => call(name, args),
    });
  return named("") as Broker;
}
