import type { AccessToken, Renewal } from "../broker.ts";
import { toText } from "../bytes.ts";
import { GlovesError } from "../errors.ts";
import type { SecretName } from "../names.ts";
import { Secret } from "../secret.ts";
import { readSecret, writeSecret } from "../secrets/ciphertext.ts";
import { withField } from "../secrets/fields.ts";
import { loadRecord, type SecretRecord } from "../secrets/record.ts";
import type { Session } from "../session.ts";
import { textsFor } from "./placeholders.ts";
import { loadEncrypted, recordId, saveEncrypted } from "./records.ts";

// An OAuth secret's access token is kept in the root, and one process at a time renews it: a refresh
// token may serve only once. These steps follow a release, which is where the gate decides.

/** Longer than a renewal may take. */
const CLAIM_MS = 20_000;

interface Kept {
  /** The value and the endpoint that it came from. */
  readonly source: string;
  readonly token?: string;
  readonly renew_at?: number;
  readonly claimed_until?: number;
}

const idOf = (name: SecretName): string => recordId("tokens", name);
const sourceOf = ({ checksum, token_url }: SecretRecord): string => `${checksum} ${token_url}`;

async function keptFor(session: Session, secret: SecretRecord): Promise<Kept | undefined> {
  const kept = await loadEncrypted<Kept>(session, idOf(secret.id)).catch(() => undefined);
  return kept?.source === sourceOf(secret) ? kept : undefined;
}

export async function keptToken(
  session: Session,
  secret: SecretRecord,
): Promise<AccessToken | undefined> {
  const { token, renew_at = 0 } = await keptFor(session, secret) ?? {};
  return token === undefined ? undefined : { token: new Secret(token), renewAt: renew_at };
}

async function oauthSecret(session: Session, name: SecretName): Promise<SecretRecord> {
  const secret = await loadRecord(session, name);
  if (secret?.scheme === "oauth" && (await textsFor(session, secret)).length > 0) return secret;
  throw new GlovesError("E300", `the OAuth secret \`${name}\` was not found`, "See: gloves list");
}

/** The token, unless it is due or is the `rejected` one. Otherwise it is the caller's turn, or another's. */
export async function claimToken(
  session: Session,
  name: SecretName,
  rejected?: Secret,
): Promise<AccessToken | Renewal | "busy"> {
  const { caller: { agent: by }, now } = session;
  const secret = await oauthSecret(session, name);
  const { token, renew_at = 0, claimed_until = 0 } = await keptFor(session, secret) ?? {};
  if (token !== undefined && renew_at > now && token !== (rejected && toText(rejected.reveal()))) {
    return { token: new Secret(token), renewAt: renew_at };
  }
  if (claimed_until > now && claimed_until <= now + CLAIM_MS) return "busy";
  const source = sourceOf(secret);
  saveEncrypted(session, idOf(name), { source, token, claimed_until: now + CLAIM_MS });
  session.record({
    event: "token_requested",
    secret_id: name,
    by,
    host: new URL(secret.token_url!).host,
  });
  return { source, url: secret.token_url!, value: await readSecret(session, secret) };
}

/** Ends a renewal, with or without a token. A new refresh token replaces the one that it spent. */
export async function keepToken(
  session: Session,
  name: SecretName,
  source: string,
  issued?: AccessToken,
  refreshToken?: Secret,
): Promise<void> {
  let secret = await loadRecord(session, name);
  // Its owner has given it another value meanwhile, and that one stands.
  if (secret?.checksum !== source.split(" ")[0]) return;
  if (refreshToken) {
    const { value, fields } = withField(
      await readSecret(session, secret),
      "refresh_token",
      refreshToken,
    );
    secret = await writeSecret(session, { ...secret, fields }, value);
  }
  const token = issued && toText(issued.token.reveal());
  saveEncrypted(session, idOf(name), {
    source: sourceOf(secret),
    token,
    renew_at: issued?.renewAt,
  });
  const event = issued ? "token_renewed" : "token_failed";
  session.record({
    event,
    secret_id: name,
    by: session.caller.agent,
    rotated: refreshToken && true,
  });
}
