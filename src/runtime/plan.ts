import { GlovesError } from "../core/errors.ts";

/** `true` is unscoped. */
export type Scope = readonly string[] | true;

/** All that a command's worker may do. It never has FFI, system information or remote imports. */
export interface Plan {
  readonly read: readonly string[];
  readonly write: readonly string[];
  readonly run: Scope;
  readonly net: Scope;
  readonly env: Scope;
}

const SCOPE_KEYS = { read: "path", write: "path", run: "command", net: "host", env: "variable" };
export const PERMISSIONS = Object.keys(SCOPE_KEYS) as (keyof Plan)[];

export function holds(name: keyof Plan, scope?: string): boolean {
  const descriptor = { name, [SCOPE_KEYS[name]]: scope } as Deno.PermissionDescriptor;
  return Deno.permissions.querySync(descriptor).state === "granted";
}

export function missingGrant(name: keyof Plan, scope?: string): GlovesError {
  const flag = scope === undefined ? `--allow-${name}` : `--allow-${name}=${scope}`;
  return new GlovesError(
    "E900",
    `this command needs ${flag}, which gloves was not started with`,
    "Add the flag to `deno run`, or use the general build",
  );
}

/**
 * Cuts a plan down to what this process holds. Single variables and helper programs are dropped,
 * since a command may not come to need them; any other missing grant is an error.
 */
export function withinOwnPermissions(plan: Plan): Plan {
  const lacking = PERMISSIONS.find((name) => plan[name] === true && !holds(name));
  if (lacking) throw missingGrant(lacking);
  const cut = (name: keyof Plan): Scope => {
    const scope = plan[name];
    if (scope === true) return true;
    const held = scope.filter((item) => holds(name, item));
    const missing = scope.find((item) => !held.includes(item));
    if (missing && name !== "env" && name !== "run") throw missingGrant(name, missing);
    return held;
  };
  return Object.fromEntries(PERMISSIONS.map((name) => [name, cut(name)])) as unknown as Plan;
}
