import { launch } from "./cli/launch.ts";
import { restoreCallersEnvironment, takeBuildArguments } from "./runtime/environment.ts";

// The worker lies beside this file, as source and in the bundle alike.
const worker = import.meta.url.endsWith(".ts") ? "./worker.ts" : "./worker.js";

// No stack is ever shown, and each look for a file that is absent would build one.
Error.stackTraceLimit = 0;
restoreCallersEnvironment();
Deno.exit(await launch(takeBuildArguments(Deno.args), new URL(worker, import.meta.url)));
