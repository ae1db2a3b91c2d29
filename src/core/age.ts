import { Decrypter, Encrypter, generateX25519Identity, identityToRecipient } from "age-encryption";

// The only module that knows the age library, which is slow to load. Its errors are dropped,
// because they can quote a key.

export const newIdentity = (): Promise<string> => generateX25519Identity();

/** Undefined for a malformed identity. */
export const recipientOf = (identity: string): Promise<string | undefined> =>
  identityToRecipient(identity).catch(() => undefined);

export function encrypt(recipients: readonly string[], plaintext: Uint8Array): Promise<Uint8Array> {
  const encrypter = new Encrypter();
  for (const recipient of recipients) encrypter.addRecipient(recipient);
  return encrypter.encrypt(plaintext);
}

/** Undefined when the identity is malformed or does not open the file. */
export async function decrypt(identity: string, file: Uint8Array): Promise<Uint8Array | undefined> {
  try {
    const decrypter = new Decrypter();
    decrypter.addIdentity(identity);
    return await decrypter.decrypt(file);
  } catch {
    return undefined;
  }
}

/** About a second and 128 MiB for each guess. */
const SCRYPT_LOG_N = 17;

export function encryptWithPassphrase(passphrase: string, bytes: Uint8Array): Promise<Uint8Array> {
  const encrypter = new Encrypter();
  encrypter.setPassphrase(passphrase);
  encrypter.setScryptWorkFactor(SCRYPT_LOG_N);
  return encrypter.encrypt(bytes);
}

/** Undefined for the wrong passphrase. */
export function decryptWithPassphrase(
  passphrase: string,
  file: Uint8Array,
): Promise<Uint8Array | undefined> {
  const decrypter = new Decrypter();
  decrypter.addPassphrase(passphrase);
  return decrypter.decrypt(file).catch(() => undefined);
}
