import { xchacha20poly1305 } from "@noble/ciphers/chacha.js";
import { managedNonce } from "@noble/ciphers/utils.js";
import { toBytes, toText } from "../bytes.ts";
import { Memo } from "../memo.ts";
import { Secret } from "../secret.ts";
import type { Session } from "../session.ts";
import type { SecretRecord } from "./record.ts";

// Opening age files is most of what a `run` would cost, so small values are also kept under a
// symmetric key derived from the broker's. An entry is bound to one age file, by its checksum, and
// one that is missing, stale or damaged is simply made again.

const MAX_CACHED_BYTES = 8192;

const cipherFor = ({ keys }: Session, { id, checksum }: SecretRecord) =>
  managedNonce(xchacha20poly1305)(keys.cache, toBytes(`${id}\n${checksum}`));

const opened = new Memo<{ checksum: string; value: Uint8Array }>();

export async function cachedValue(
  session: Session,
  record: SecretRecord,
): Promise<Secret | undefined> {
  const entry = await session.tx.get("cache", record.id);
  try {
    if (!entry) return undefined;
    const open = () => cipherFor(session, record).decrypt(Uint8Array.fromBase64(toText(entry)));
    // The proxy keeps such a value in memory anyway, to take it out of answers.
    if (session.caller.interface !== "proxy") return Secret.take(open());
    const { checksum, value } = opened.of(
      entry,
      () => ({ checksum: record.checksum, value: open() }),
    );
    return checksum === record.checksum ? new Secret(value) : undefined;
  } catch {
    return undefined;
  }
}

export function cacheValue(session: Session, record: SecretRecord, value: Secret): void {
  if (record.checksum === "" || value.reveal().length > MAX_CACHED_BYTES) return;
  const entry = cipherFor(session, record).encrypt(value.reveal());
  session.tx.putLazily("cache", record.id, toBytes(entry.toBase64()));
}
