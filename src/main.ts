import { launch } from "./cli/launch.ts";
import { restoreCallersEnvironment, takeBuildArguments } from "./runtime/environment.ts";

// The worker lies beside this file, as source and in the bundle alike.
const worker = import.meta.url.endsWith(".ts") ? "./worker.ts" : "./worker.js";

restoreCallersEnvironment();
Deno.exit(await launch(takeBuildArguments(Deno.args), new URL(worker, import.meta.url)));
