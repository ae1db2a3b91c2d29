import { concatBytes, toBytes } from "./bytes.ts";

// Ed25519 over UTF-8 text. Public keys and signatures are lower-case hex.

export const SEED_BYTES = 32;
/** WebCrypto takes a seed only inside this PKCS #8 wrapping (RFC 8410). */
const PKCS8_PREFIX = Uint8Array.fromHex("302e020100300506032b657004220420");

const privateKey = (seed: Uint8Array): Promise<CryptoKey> =>
  crypto.subtle.importKey("pkcs8", concatBytes([PKCS8_PREFIX, seed]), "Ed25519", true, ["sign"]);

export async function publicKeyOf(seed: Uint8Array): Promise<string> {
  const { x } = await crypto.subtle.exportKey("jwk", await privateKey(seed));
  return Uint8Array.fromBase64(x!, { alphabet: "base64url" }).toHex();
}

export async function sign(seed: Uint8Array, text: string): Promise<string> {
  const signature = await crypto.subtle.sign("Ed25519", await privateKey(seed), toBytes(text));
  return new Uint8Array(signature).toHex();
}

/** False, too, for a malformed key or signature. */
export async function verify(publicKey: string, text: string, signature: string): Promise<boolean> {
  try {
    const raw = Uint8Array.fromHex(publicKey);
    const key = await crypto.subtle.importKey("raw", raw, "Ed25519", false, ["verify"]);
    return await crypto.subtle.verify("Ed25519", key, Uint8Array.fromHex(signature), toBytes(text));
  } catch {
    return false;
  }
}
