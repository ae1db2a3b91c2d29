import type { Broker, CertificateAuthority } from "../core/broker.ts";

/** The root's certificate authority, which is made on first use. */
export async function rootAuthority({ proxy }: Broker): Promise<CertificateAuthority> {
  return await proxy.authority() ??
    (await proxy.authority(await (await import("./certificates.ts")).newAuthority()))!;
}
