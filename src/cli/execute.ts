import type { Settings } from "../config/settings.ts";
import type { Broker } from "../core/broker.ts";
import { asGlovesError } from "../core/os_errors.ts";
import type { Command, Input, Outcome, Provisions } from "./command.ts";
import { fail } from "./failure.ts";
import { openBroker } from "./open_broker.ts";
import { clearProgress, print, toJson, warn } from "./output.ts";
import { findCommand } from "./table.ts";

/** A command ready to run, as the launcher hands it to the worker. */
export interface Job {
  readonly path: string;
  readonly input: Input;
  readonly settings: Settings;
  readonly provisions: Provisions;
  /** What the command declared that it does with the root. */
  readonly root: "use" | "create" | undefined;
  readonly json: boolean;
}

function printOutcome({ path }: Command, { text, result, bare }: Outcome, json: boolean): void {
  clearProgress();
  if (json && result !== undefined) {
    print(toJson({ status: "ok", command: path.replaceAll(" ", "-"), result }));
  } else if (bare !== undefined && (json || text === undefined)) print(toJson(bare));
  else if (text !== undefined && text !== "") print(text);
}

/** The command has done its work by now, so failing to add this record does not fail it. */
async function recordCommand(broker: Broker, { path }: Command, outcome: Outcome): Promise<void> {
  const name = path.replace(/^secrets /, "").replaceAll(" ", "-");
  await broker.audit.recordCommand(name, outcome.target ?? null).catch((error) =>
    warn(`the audit log has no record that this command ended: ${asGlovesError(error).message}`)
  );
}

export const failJob = (error: unknown, { path, json, input: { flat } }: Job): number =>
  fail(error, { command: findCommand(path), json, flat });

/** Runs a command and prints what came of it. Gives the exit status. */
export async function execute(job: Job): Promise<number> {
  const { input, settings, provisions, root, json } = job;
  const command = findCommand(job.path)!;
  try {
    let opened: Broker | undefined;
    const broker = () => opened ??= openBroker(settings, provisions, root === "create");
    const handler = await command.load();
    const outcome = await handler(input, {
      ...provisions,
      settings,
      json,
      get broker() {
        return broker();
      },
    });
    if (root && !outcome.unrecorded) await recordCommand(broker(), command, outcome);
    printOutcome(command, outcome, json);
    await outcome.lastAct?.();
    return outcome.exitStatus ?? 0;
  } catch (error) {
    return failJob(error, job);
  }
}
