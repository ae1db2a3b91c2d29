export { MIN_REDACTABLE_BYTES } from "./patterns.ts";
export { type Redactable, Redactor } from "./redactor.ts";
export type { RedactionStream } from "./stream.ts";
