import type { CertificateAuthority } from "../broker.ts";
import { toBytes, toText } from "../bytes.ts";
import { Secret } from "../secret.ts";
import type { Session } from "../session.ts";
import { loadEncrypted, saveEncrypted } from "./records.ts";

export const CERTIFICATE_FILE = "ca.pem";
const ID = "ca";

/** The root's certificate authority. If it has none, `offered` becomes it. */
export async function certificateAuthority(
  session: Session,
  offered?: CertificateAuthority,
): Promise<CertificateAuthority | undefined> {
  const { tx, caller } = session;
  const stored = await loadEncrypted<{ certificate: string; key: string }>(session, ID);
  const authority = stored
    ? { ...stored, key: Secret.take(Uint8Array.fromBase64(stored.key)) }
    : offered;
  if (!authority) return undefined;
  const { certificate, key } = authority;
  if (!stored) {
    saveEncrypted(session, ID, { certificate, key: key.reveal().toBase64() });
    session.record({ event: "ca_created", by: caller.agent });
  }
  const copy = await tx.get("root", CERTIFICATE_FILE);
  if (!copy || toText(copy) !== certificate) tx.put("root", CERTIFICATE_FILE, toBytes(certificate));
  return authority;
}
