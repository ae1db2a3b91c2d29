import type { PinnedConfig } from "../authority.ts";
import type { JsonObject } from "../json.ts";
import type { Secret } from "../secret.ts";

/** An operator's signing key, unlocked. Once a root has an operator, their acts need one. */
export interface OperatorKey {
  /** Null offers to fetch the key: an act that needs it then throws `KeyWanted`, off the record. */
  readonly seed: Secret | null;
}

export interface AuthorityBroker {
  describe(): Promise<{ operators: string[]; pinned: PinnedConfig | null }>;
  unlock(passphrase: Secret): Promise<OperatorKey>;
  addOperator(
    name: string,
    passphrase: Secret | undefined,
    key?: OperatorKey,
  ): Promise<{ public_key: string; replaced: boolean }>;
  pin(source: string, config: JsonObject, key?: OperatorKey): Promise<void>;
}
