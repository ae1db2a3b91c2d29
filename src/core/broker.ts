import type { Action, Decision } from "./decision.ts";
import type { AgentId, Pattern, SecretName } from "./names.ts";
import type { Use } from "./policy.ts";
import type { Reference } from "./reference.ts";
import type { Secret } from "./secret.ts";
import type { SecretRecord } from "./secrets/record.ts";

export interface NewSecret {
  readonly name: SecretName;
  readonly value: Secret;
  /** Null never expires. */
  readonly ttlDays: number | null;
  readonly expose?: Use;
}

export interface ReleaseRequest {
  readonly references: readonly Reference[];
  readonly use: Use;
  /** The name of the program that gets the values, without its arguments. */
  readonly program?: string;
  /** The front end has nowhere safe to put the value: have the gate refuse, on the record. */
  readonly unsafeOutput?: boolean;
}

export interface Problem {
  readonly reason: string;
  readonly hints: readonly string[];
}

export interface StoreReport {
  readonly checked: number;
  readonly reaped: SecretName[];
  readonly problems: Problem[];
}

export interface AuditEntry {
  readonly timestamp: string;
  readonly event: string;
  readonly [field: string]: unknown;
}

export interface AuditFilter {
  readonly secret?: Pattern;
  readonly by?: AgentId;
  /** Milliseconds since the epoch. */
  readonly since?: number;
}

export interface AuditPage {
  readonly entries: AuditEntry[];
  /** Where to go on from. The log starts at 0. */
  readonly cursor: number;
  readonly more: boolean;
}

/** A signed head of the audit chain, to keep outside the root. */
export interface Checkpoint {
  readonly seq: number;
  readonly head: string;
  readonly created_at: string;
  readonly public_key: string;
  readonly signature: string;
}

export interface AuditCheck {
  readonly checkpoint?: Checkpoint;
  /** Report only breaks after this record. */
  readonly from?: number;
}

export interface AuditReport {
  records: number;
  /** Lines that the original gloves wrote before the chain began. */
  prefix_lines: number;
  readonly notes: string[];
  readonly problems: string[];
}

export interface SecretsBroker {
  /** Throws what `create` would for this name, so that nobody types a value in vain. */
  checkNewName(name: SecretName): Promise<void>;
  create(secret: NewSecret): Promise<SecretRecord>;
  /** Every reference's value, in order, or an error that names each one refused. */
  release(request: ReleaseRequest): Promise<Secret[]>;
  /** What the gate would decide now. Nothing is used or recorded. */
  check(action: Action, names: readonly SecretName[]): Promise<Decision[]>;
  /** The names that each pattern stands for, among those that the ACL allows this use of. */
  expand(patterns: readonly Pattern[], use: Use): Promise<SecretName[][]>;
  list(): Promise<SecretRecord[]>;
  grant(name: SecretName, to: AgentId): Promise<boolean>;
  ungrant(name: SecretName, from: AgentId): Promise<boolean>;
  revoke(name: SecretName): Promise<void>;
  adopt(name: SecretName, expose?: Use): Promise<SecretRecord>;
  verify(): Promise<StoreReport>;
}

export interface AuditBroker {
  last(filter: AuditFilter, limit: number): Promise<AuditPage>;
  after(filter: AuditFilter, cursor: number): Promise<AuditPage>;
  verify(check: AuditCheck): Promise<AuditReport>;
  checkpoint(): Promise<Checkpoint>;
  recordCommand(command: string, target: string | null): Promise<void>;
}

/**
 * All that a front end can do, as one caller. Calls are asynchronous and carry plain data (a
 * `Secret` is bytes), so that a remote broker can stand in. They throw `GlovesError`.
 */
export interface Broker {
  initialize(): Promise<void>;
  readonly secrets: SecretsBroker;
  readonly audit: AuditBroker;
}
