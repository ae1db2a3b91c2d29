/** Where the proxy is, inside. The sandbox has a loopback of its own, so this is always free. */
export const INNER_PROXY = { hostname: "127.0.0.1", port: 7789 } as const;

/** The sockets in a sandbox's private folder. */
export const socketsIn = (folder: string) => ({
  proxy: `${folder}/proxy.sock`,
  broker: `${folder}/broker.sock`,
  control: `${folder}/control.sock`,
});
