import { execute, failJob } from "./cli/execute.ts";
import { serveConfined } from "./runtime/confine.ts";

serveConfined(execute, failJob);
