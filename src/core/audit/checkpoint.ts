import { deriveKey } from "../authenticator.ts";
import type { Checkpoint } from "../broker.ts";
import { GlovesError } from "../errors.ts";
import type { RootKeys } from "../keys.ts";
import { publicKeyOf, sign, verify } from "../signatures.ts";
import { timestamp } from "../time.ts";
import type { Link } from "./link.ts";

const seedOf = (keys: RootKeys): Uint8Array => deriveKey(keys.auditSecret, "audit-checkpoint");

const signedText = ({ seq, head, created_at }: Pick<Checkpoint, "seq" | "head" | "created_at">) =>
  `gloves audit checkpoint\n${seq}\n${head}\n${created_at}`;

export async function signCheckpoint(keys: RootKeys, link: Link, now: number): Promise<Checkpoint> {
  const fields = { seq: link.seq, head: link.mac, created_at: timestamp(now) };
  return {
    ...fields,
    public_key: await publicKeyOf(seedOf(keys)),
    signature: await sign(seedOf(keys), signedText(fields)),
  };
}

/** Throws unless this root's key signed it. The key that the checkpoint names is not trusted. */
export async function checkSignature(keys: RootKeys, checkpoint: Checkpoint): Promise<void> {
  const publicKey = await publicKeyOf(seedOf(keys));
  if (await verify(publicKey, signedText(checkpoint), checkpoint.signature)) return;
  throw new GlovesError(
    "E500",
    checkpoint.public_key === publicKey
      ? "the checkpoint was changed after it was signed"
      : "the checkpoint was signed by another audit key",
    "If it is an untouched checkpoint of this root, the root's keys have been replaced",
  );
}
