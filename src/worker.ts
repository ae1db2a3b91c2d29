import { execute, failJob } from "./cli/execute.ts";
import { serveConfined } from "./runtime/confine.ts";

Error.stackTraceLimit = 0;
serveConfined(execute, failJob);
