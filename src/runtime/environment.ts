/** A variable's value. One that this process was not granted counts as unset. */
export function variable(name: string): string | undefined {
  const { state } = Deno.permissions.querySync({ name: "env", variable: name });
  return state === "granted" ? Deno.env.get(name) : undefined;
}

/** Undoes what the launcher script set for Deno's own use, so that no child inherits it. */
export function restoreCallersEnvironment(): void {
  const outer = variable("GLOVES_OUTER_DENO_DIR");
  if (outer === undefined) return;
  Deno.env.delete("GLOVES_OUTER_DENO_DIR");
  if (outer === "") Deno.env.delete("DENO_DIR");
  else Deno.env.set("DENO_DIR", outer);
}
