import type { AgentId } from "../names.ts";
import type { VaultName } from "../vaults/name.ts";
import type { OperatorKey } from "./authority.ts";
import type { Problem } from "./secrets.ts";

export type VaultOwner = "agent" | "human";

export interface NewVault {
  readonly name: VaultName;
  readonly owner: VaultOwner;
  /** Random bytes in an agent's password. */
  readonly passwordBytes: number;
}

export interface MountRequest {
  readonly name: VaultName;
  readonly ttlMs: number;
  /** Absolute. The default is the vault's own. */
  readonly mountpoint?: string;
}

export interface VaultSummary {
  readonly name: VaultName;
  readonly owner: VaultOwner;
  readonly cipher_dir: string;
  readonly created_at: string;
}

export interface VaultStatus {
  readonly name: VaultName;
  readonly owner: VaultOwner;
  readonly mounted: boolean;
  readonly mountpoint: string | null;
  /** Zero for one whose time is up, but which is too busy to unmount. */
  readonly remaining_seconds: number | null;
}

export interface Handoff {
  readonly name: VaultName;
  readonly file: string;
  readonly requester: AgentId;
  readonly trustedAgent: AgentId;
}

export type UnmountReason = "explicit" | "exec-complete" | "exec-error";

export interface VaultsBroker {
  init(vault: NewVault, key?: OperatorKey): Promise<void>;
  /** Mounts a vault, or renews its mount. */
  mount(request: MountRequest): Promise<{ mountpoint: string; expires_at: string }>;
  unmount(name: VaultName, reason: UnmountReason): Promise<void>;
  list(): Promise<VaultSummary[]>;
  status(): Promise<VaultStatus[]>;
  /** Throws unless the trusted agent holds a live mount. */
  recordHandoff(handoff: Handoff): Promise<void>;
  /** Unmounts those whose time is up, and reports any that stay open. */
  closeExpired(): Promise<Problem[]>;
  /** Lasts as long as the vault is mounted, and unmounts it on time. */
  watch(name: VaultName, onWatching: () => void): Promise<void>;
}
