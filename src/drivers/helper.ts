import { toText } from "../core/bytes.ts";
import { GlovesError } from "../core/errors.ts";
import { variable } from "../runtime/environment.ts";

/** Where each helper program is, or undefined for one that is not installed. */
export type Programs = Readonly<Record<string, string | undefined>>;

export interface HelperOptions extends Omit<Deno.CommandOptions, "args" | "clearEnv"> {
  /** The caller's variables that it gets. It gets no others but `env`. */
  readonly inherit?: readonly string[];
}

export interface HelperResult {
  readonly success: boolean;
  readonly stdout: string;
  readonly stderr: string;
}

export function requireProgram(programs: Programs, name: string, debianPackage: string): string {
  const path = programs[name];
  if (path) return path;
  const hint = `Install it (Debian: apt install ${debianPackage}), and put it on PATH`;
  throw new GlovesError("E103", `required binary not found: ${name}`, hint);
}

/** A helper program with a chosen environment, in which its messages are English. */
export function helperCommand(
  path: string,
  args: readonly string[],
  { inherit = [], env, ...options }: HelperOptions = {},
): Deno.Command {
  const inherited = ["PATH", ...inherit].map((name) => [name, variable(name)])
    .filter(([, value]) => value !== undefined);
  return new Deno.Command(path, {
    args: [...args],
    clearEnv: true,
    env: { ...Object.fromEntries(inherited), LC_MESSAGES: "C", ...env },
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
    ...options,
  });
}

/** For a helper whose output holds no secret. */
export async function runHelper(
  path: string,
  args: readonly string[],
  options?: HelperOptions,
): Promise<HelperResult> {
  const { success, stdout, stderr } = await helperCommand(path, args, options).output();
  return { success, stdout: toText(stdout), stderr: toText(stderr) };
}

/** The end of what a helper said, for an error message. */
export const lastWords = (stderr: string): string =>
  stderr.trim().split("\n").at(-1)!.slice(0, 300) || "it gave no reason";
