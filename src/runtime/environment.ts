/** A variable's value. One that this process was not granted counts as unset. */
export function variable(name: string): string | undefined {
  const { state } = Deno.permissions.querySync({ name: "env", variable: name });
  return state === "granted" ? Deno.env.get(name) : undefined;
}

/** Undoes what the launcher script set for Deno's own use, so that no child inherits it. */
export function restoreCallersEnvironment(): void {
  const names = variable("GLOVES_OUTER");
  if (names === undefined) return;
  Deno.env.delete("GLOVES_OUTER");
  for (const name of names.trim().split(" ")) {
    const outer = Deno.env.get(`GLOVES_OUTER_${name}`);
    Deno.env.delete(`GLOVES_OUTER_${name}`);
    if (outer === undefined) Deno.env.delete(name);
    else Deno.env.set(name, outer);
  }
}
