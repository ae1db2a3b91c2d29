import type { Settings } from "../config/settings.ts";
import type { Broker } from "../core/broker.ts";
import { GlovesError } from "../core/errors.ts";
import { localBroker } from "../core/local_broker.ts";
import type { Store } from "../core/store.ts";
import type { Programs } from "../drivers/helper.ts";
import { FileStore } from "../store/files/file_store.ts";
import { lstatIfPresent } from "../store/files/private_folder.ts";
import { memoryStore } from "../store/memory_store.ts";
import { showProgress, warn } from "./output.ts";

function openStore({ realRoot }: Settings, create: boolean): Store {
  const info = lstatIfPresent(realRoot);
  if (info && !info.isDirectory) {
    const hint = "Check --root, GLOVES_ROOT and `paths.root` in the config";
    throw new GlovesError("E100", `the root ${realRoot} is not a folder`, hint);
  }
  return info || create ? new FileStore(realRoot) : memoryStore(realRoot);
}

/** The broker for this root and caller. A missing root is empty, and is made only if `create`. */
export function openBroker(settings: Settings, programs: Programs, create: boolean): Broker {
  const pass = async () => (await import("../drivers/pass.ts")).passStore(programs);
  return localBroker({
    pass: {
      read: async (entry) => (await pass()).read(entry),
      has: async (entry) => (await pass()).has(entry),
    },
    store: openStore(settings, create),
    caller: { agent: settings.agent, interface: "cli", configSource: settings.configSource },
    policy: settings.policy,
    clock: Date.now,
    notice: warn,
    progress: showProgress,
  });
}
