import type { NamedCommand } from "../policy.ts";

export interface CommandView extends NamedCommand {
  readonly name: string;
}

export interface CommandResult {
  /** The program's exit status, or 128+N for signal N. */
  readonly status: number;
  /** Redacted. */
  readonly stdout: Uint8Array;
  readonly stderr: Uint8Array;
  readonly truncated: boolean;
  readonly timed_out: boolean;
}

export interface CommandsBroker {
  list(): Promise<CommandView[]>;
  run(name: string): Promise<CommandResult>;
}
