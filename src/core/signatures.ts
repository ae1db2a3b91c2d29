import { getPublicKeyAsync, signAsync, verifyAsync } from "@noble/ed25519";
import { toBytes } from "./bytes.ts";

// Ed25519 over UTF-8 text. Public keys and signatures are lower-case hex.

export const publicKeyOf = async (seed: Uint8Array): Promise<string> =>
  (await getPublicKeyAsync(seed)).toHex();

export const sign = async (seed: Uint8Array, text: string): Promise<string> =>
  (await signAsync(toBytes(text), seed)).toHex();

/** False, too, for a malformed key or signature. */
export async function verify(publicKey: string, text: string, signature: string): Promise<boolean> {
  try {
    const [key, bytes] = [Uint8Array.fromHex(publicKey), Uint8Array.fromHex(signature)];
    return await verifyAsync(bytes, toBytes(text), key, { zip215: false });
  } catch {
    return false;
  }
}
