import type { AgentId, Pattern } from "../names.ts";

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

export interface AuditBroker {
  last(filter: AuditFilter, limit: number): Promise<AuditPage>;
  after(filter: AuditFilter, cursor: number): Promise<AuditPage>;
  verify(check: AuditCheck): Promise<AuditReport>;
  checkpoint(): Promise<Checkpoint>;
  recordCommand(command: string, target: string | null): Promise<void>;
  recordRefusedClients(rule: string, count: number): Promise<void>;
  /** A confined caller asked for what it can never have. */
  recordOverreach(action: string): Promise<void>;
  recordGpgKey(fingerprint: string): Promise<void>;
}
