/**
 * The gloves library.
 *
 * ```ts
 * const value = new TextEncoder().encode("correct horse");
 * const redactor = new Redactor([{ name: "db/password", value }]);
 * redactor.redactText("login: correct horse"); // "login: [REDACTED:db/password]"
 * ```
 * @module
 */
export { type ErrorCode, GlovesError } from "./core/errors.ts";
export { Secret } from "./core/secret.ts";
export { type Redactable, type RedactionStream, Redactor } from "./redact/mod.ts";
