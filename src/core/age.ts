import { Decrypter, Encrypter, generateX25519Identity, identityToRecipient } from "age-encryption";

// The only module that knows the age library, which is slow to load. Its errors are dropped,
// because they can quote a key.

export const newIdentity = (): Promise<string> => generateX25519Identity();

/** Undefined for a malformed identity. */
export const recipientOf = (identity: string): Promise<string | undefined> =>
  identityToRecipient(identity).catch(() => undefined);

type ByteStream = ReadableStream<Uint8Array>;

function encrypterFor(recipients: readonly string[]): Encrypter {
  const encrypter = new Encrypter();
  for (const recipient of recipients) encrypter.addRecipient(recipient);
  return encrypter;
}

/** Setting one up costs a third of a decryption, and nearly all are by the broker's key. */
let last: { identity: string; decrypter: Decrypter } | undefined;

function decrypterFor(identity: string): Decrypter {
  if (last?.identity === identity) return last.decrypter;
  const decrypter = new Decrypter();
  decrypter.addIdentity(identity);
  last = { identity, decrypter };
  return decrypter;
}

export const encrypt = (
  recipients: readonly string[],
  plaintext: Uint8Array,
): Promise<Uint8Array> => encrypterFor(recipients).encrypt(plaintext);

export const encryptStream = (
  recipients: readonly string[],
  plaintext: ByteStream,
): Promise<ByteStream> => encrypterFor(recipients).encrypt(plaintext);

/** Fails with `damaged()`, at once or on the way, if the file does not open. */
export async function decryptStream(
  identity: string,
  file: ByteStream,
  damaged: () => Error,
): Promise<ByteStream> {
  const fail = (): never => {
    throw damaged();
  };
  const reader = (await decrypterFor(identity).decrypt(file).catch(fail)).getReader();
  return new ReadableStream({
    async pull(output) {
      const { value } = await reader.read().catch(fail);
      if (value) output.enqueue(value);
      else output.close();
    },
    cancel: () => reader.cancel(),
  });
}

/** Undefined when the identity is malformed or does not open the file. */
export async function decrypt(identity: string, file: Uint8Array): Promise<Uint8Array | undefined> {
  try {
    return await decrypterFor(identity).decrypt(file);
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
