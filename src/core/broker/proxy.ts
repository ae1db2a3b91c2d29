import type { SecretName } from "../names.ts";
import type { ProxyConfig } from "../policy.ts";
import type { Destination } from "../proxy/destination.ts";
import type { ProxyTerms } from "../proxy/terms.ts";
import type { Reference } from "../reference.ts";
import type { Secret } from "../secret.ts";

/** What one agent holds in place of one secret, or of one field of it. */
export interface Placeholder extends ProxyTerms {
  readonly text: string;
  readonly name: SecretName;
  readonly field?: string;
  /** Changes with the value, and in a list with its OAuth token too. */
  readonly version: string;
}

/** The request that a `proxy` use is for. */
export interface Proxied {
  readonly destination: Destination;
  /** For each reference: its placeholder, where that stands, and how the proxy means to use it. */
  readonly sites: readonly (Pick<Placeholder, "text" | "scheme"> & { readonly place: string })[];
  /** What the client showed the daemon. */
  readonly credential?: string;
}

export interface AccessToken {
  readonly token: Secret;
  /** Milliseconds since the epoch. */
  readonly renewAt: number;
}

/** The caller's turn to fetch a token, which it must end with `keepToken`. */
export interface Renewal {
  readonly source: string;
  readonly url: string;
  readonly value: Secret;
}

export interface Masked {
  /** The earlier ones that are kept, which the host may still honour, and then the present one. */
  readonly values: readonly { readonly value: Secret; readonly hasFields: boolean }[];
  readonly token?: Secret;
}

export interface CertificateAuthority {
  /** PEM. */
  readonly certificate: string;
  /** PKCS #8. */
  readonly key: Secret;
}

export interface ProxyRefusal {
  readonly rule: string;
  readonly code: string;
  readonly host: string;
  readonly secret_id?: SecretName;
}

export interface PlaceholdersBroker {
  /** Whether each is a secret with hosts that the ACL lets the caller send there. */
  haveHosts(names: readonly SecretName[]): Promise<boolean[]>;
  /** Each is made on first use, and is the same from then on. */
  issue(references: readonly Reference[]): Promise<Placeholder[]>;
  list(): Promise<Placeholder[]>;
  revoke(name: SecretName): Promise<boolean>;
}

/** For the proxy, which runs beside the store. None of it is offered to a confined caller. */
export interface ProxyBroker {
  config(): Promise<ProxyConfig>;
  authority(offered?: CertificateAuthority): Promise<CertificateAuthority | undefined>;
  credential(): Promise<string>;
  revokeCredential(): Promise<boolean>;
  isCredential(shown: string): Promise<boolean>;
  valueToMask(name: SecretName): Promise<Masked | undefined>;
  claimToken(name: SecretName, rejected?: Secret): Promise<AccessToken | Renewal | "busy">;
  keepToken(
    name: SecretName,
    source: string,
    issued?: AccessToken,
    refreshToken?: Secret,
  ): Promise<void>;
  /** For a request that was refused before it came to the gate. */
  recordRefusal(refusal: ProxyRefusal): Promise<void>;
}
