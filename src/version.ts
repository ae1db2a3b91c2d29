/** A test keeps this equal to `version` in deno.json. */
export const VERSION = "1.0.0";
