import { DEFAULTS } from "../config/defaults.ts";
import { concatBytes, exactText } from "../core/bytes.ts";
import type { CommandRunner } from "../core/commands.ts";
import { GlovesError } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import type { NamedCommand } from "../core/policy.ts";
import { isReference } from "../core/reference.ts";
import type { Secret } from "../core/secret.ts";
import { durationMs } from "../core/time.ts";
import type { Redactor } from "../redact/mod.ts";
import { variable } from "../runtime/environment.ts";
import { interpreterLine, statIfReachable } from "../runtime/files.ts";
import { absolutePath, findProgram, SYSTEM_PATH } from "../runtime/paths.ts";
import { trailOf } from "../runtime/trail.ts";

/** How long output may stay open after the program's end, held by something that left its group. */
const GRACE_MS = 1000;

const folderOf = ({ cwd = "/" }: NamedCommand): string => absolutePath(cwd, "/");
const programOf = ({ program }: NamedCommand): string | undefined =>
  /[/\\]/.test(program) ? absolutePath(program, "/") : findProgram(program, SYSTEM_PATH);

/** Whatever in a word a program could take for a path: all of it, or a part like `-f/x` or `k=/x`. */
function pathsIn(word: string, folder: string): string[] {
  const parts = [
    word,
    word.replace(/^[^=]*=/, ""),
    ...word.split(/[\s=:,;@<>|&()'"`]+/),
    ...word.match(/"[^"]*"|'[^']*'/g) ?? [],
  ];
  const home = variable("HOME") ?? "/";
  return parts.flatMap((
    part,
  ) => [part, part.replace(/^-\w|^["']|["']$/g, ""), part.replace(/^-\w+/, "")])
    // A lone star is SQL's, and to a shell only what is in the folder.
    .filter((part) => part !== "" && part !== "*")
    .map((part) => part.replace(/^(~|\$HOME|\$\{HOME\})(?=\/)/, () => home))
    .map((part) => part.startsWith("/") ? part : `${folder}/${part}`);
}

function variableText(name: string, value: Secret): string {
  const text = exactText(value.reveal());
  if (text !== undefined && !text.includes("\0")) return text;
  throw new GlovesError(
    "E100",
    `the secret for ${name} is binary, which a variable cannot carry`,
    "Store it as text",
  );
}

/** Reads to the end. Past the limit the rest is dropped, with any start of a value that was held. */
async function collect(
  source: ReadableStream<Uint8Array>,
  redactor: Redactor,
  signal: AbortSignal,
): Promise<[Uint8Array, truncated: boolean]> {
  const [stream, kept] = [redactor.stream(), [] as Uint8Array[]];
  let [length, truncated] = [0, false];
  const write = (chunk: Uint8Array): void => {
    if ((truncated ||= length >= LIMITS["command output"])) return;
    kept.push(stream.push(chunk));
    length += kept.at(-1)!.length;
  };
  await source.pipeTo(new WritableStream({ write }), { signal }).catch(() => truncated = true);
  return [concatBytes(truncated ? kept : [...kept, stream.end()]), truncated];
}

/** Whether the path is in the folder, or has wildcards by which a shell could make it so. */
function mayBeWithin(path: string, folder: string): boolean {
  const segments = path.split("/");
  return folder.split("/").every((name, at) =>
    segments[at] === name || /[*?[{]/.test(segments[at] ?? "")
  );
}

/** Ends the process group if we die first. */
function startWarden(group: number): Deno.ChildProcess | undefined {
  if (Deno.build.os === "windows") return undefined;
  const stdio = { stdin: "piped", stdout: "null", stderr: "null" } as const;
  return new Deno.Command("/bin/sh", {
    args: ["-c", `read -r _; kill -KILL -${group}`],
    clearEnv: true,
    detached: true,
    ...stdio,
  }).spawn();
}

function endGroup(process: Deno.ChildProcess): void {
  try {
    if (Deno.build.os === "windows") process.kill();
    else Deno.kill(-process.pid, "SIGKILL");
  } catch {
    // All of it has ended.
  }
}

/** `writable` are the folders that the caller can change, and so must have no part in a command. */
export function commandRunner(writable: readonly string[]): CommandRunner {
  const isWritable = (path: string): boolean =>
    writable.length > 0 &&
    trailOf(path).steps.some((step) => writable.some((folder) => mayBeWithin(step, folder)));
  return {
    obstacle(command) {
      const [program, folder] = [programOf(command), folderOf(command)];
      const mend = "Ask a human to mend its table in the config";
      if (!program || !statIfReachable(program)?.isFile) return ["its program was not found", mend];
      if (
        ((statIfReachable(program)!.mode ?? 0o111) & 0o111) === 0 && Deno.build.os !== "windows"
      ) return ["its program is not executable", mend];
      if (!statIfReachable(folder)?.isDirectory) return ["its folder was not found", mend];
      const texts = Object.values(command.env ?? {}).filter((it) => !isReference(it));
      const words = [interpreterLine(program), ...command.args ?? [], ...texts];
      const open = [program, folder, ...words.flatMap((word) => pathsIn(word, folder))].find(
        isWritable,
      );
      return open === undefined ? undefined : [
        `the agent can write to ${open}, and so could have the secrets sent anywhere`,
        "Ask a human to move that out of the sandbox's writable folders",
      ];
    },

    async run(command, secrets, redactor) {
      const home = variable("HOME");
      const env = {
        PATH: SYSTEM_PATH,
        LANG: "C.UTF-8",
        // Programs read start-up files there.
        HOME: home && !isWritable(home) ? home : "/nonexistent",
        ...command.env,
        ...Object.fromEntries(
          [...secrets].map(([name, value]) => [name, variableText(name, value)]),
        ),
      };
      const process = new Deno.Command(programOf(command)!, {
        args: [...command.args ?? []],
        cwd: folderOf(command),
        env,
        clearEnv: true,
        detached: true,
        stdin: "null",
        stdout: "piped",
        stderr: "piped",
      }).spawn();
      const warden = startWarden(process.pid);
      let timed_out = false;
      const patience = new AbortController();
      const limit = Math.min(durationMs(command.timeout ?? DEFAULTS.commandTimeout)!, 2 ** 31 - 1);
      const timer = setTimeout(() => (timed_out = true, endGroup(process)), limit);
      const outputs = Promise.all(
        [process.stdout, process.stderr].map((it) => collect(it, redactor, patience.signal)),
      );
      const { code: status } = await process.status;
      clearTimeout(timer);
      // What it left running holds the secrets too.
      endGroup(process);
      warden?.kill("SIGKILL");
      warden?.stdin.close().catch(() => {});
      const grace = setTimeout(() => patience.abort(), GRACE_MS);
      const [[stdout, outCut], [stderr, errCut]] = await outputs;
      clearTimeout(grace);
      return { status, stdout, stderr, truncated: outCut || errCut, timed_out };
    },
  };
}
