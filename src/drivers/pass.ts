import { concatBytes, toText } from "../core/bytes.ts";
import { GlovesError } from "../core/errors.ts";
import { LIMITS, overLimit } from "../core/limits.ts";
import { Secret } from "../core/secret.ts";
import type { HumanStore } from "../core/secrets/human.ts";
import { durationMs } from "../core/time.ts";
import { variable } from "../runtime/environment.ts";
import { within } from "../runtime/sleep.ts";
import { helperCommand, lastWords, type Programs, requireProgram, runHelper } from "./helper.ts";
import { PASS_VARIABLES } from "./pass_needs.ts";

const DEFAULT_TIMEOUT = "60s";

function timeout(): { text: string; ms: number } {
  const given = variable("GLOVES_PASS_TIMEOUT") || DEFAULT_TIMEOUT;
  const text = /^\d+$/.test(given) ? `${given}s` : given;
  const ms = durationMs(text);
  if (ms) return { text, ms };
  throw new GlovesError("E100", "GLOVES_PASS_TIMEOUT is not a duration", "Try 30s or 2m");
}

/** Where GnuPG can ask for the key's passphrase. */
async function terminalName({ tty }: Programs): Promise<string | undefined> {
  const descriptor = [Deno.stdin, Deno.stdout, Deno.stderr].findIndex((it) => it.isTerminal());
  if (!tty || descriptor === -1) return undefined;
  // Deno takes a descriptor's number here, though its types do not say so.
  const stdin = descriptor as unknown as "inherit";
  const named = await runHelper(tty, [], { stdin }).catch(() => undefined);
  return named?.success ? named.stdout.trim() : undefined;
}

async function show(programs: Programs, entry: string, gpgOptions: string): Promise<Deno.Command> {
  const terminal = variable("GPG_TTY") || await terminalName(programs);
  return helperCommand(requireProgram(programs, "pass", "pass"), ["show", entry], {
    inherit: PASS_VARIABLES,
    env: {
      PASSWORD_STORE_GPG_OPTS: `${variable("PASSWORD_STORE_GPG_OPTS") ?? ""} ${gpgOptions}`,
      ...terminal && { GPG_TTY: terminal },
    },
    // Failing all else, `pass` names the terminal from its stdin.
    stdin: Deno.stdin.isTerminal() ? "inherit" : "null",
  });
}

function keyLocked(entry: string, cause: string): GlovesError {
  return new GlovesError(
    "E400",
    `the GnuPG key for the pass entry \`${entry}\` is locked: ${cause}`,
    `A human can unlock it for a while, at their own terminal: pass show ${entry} >/dev/null`,
  );
}

function entryMissing(entry: string): GlovesError {
  const cause = `the pass entry \`${entry}\` was not found: it is not in the password store`;
  return new GlovesError("E300", cause, `A human can add it: pass insert ${entry}`);
}

/** GnuPG's message is the same for a locked key and a missing one. Its status lines are not. */
function failure(entry: string, stderr: string): GlovesError {
  if (/is not in the password store/.test(stderr)) return entryMissing(entry);
  if (/PINENTRY_LAUNCHED|KEY_CONSIDERED|NEED_PASSPHRASE|No pinentry/.test(stderr)) {
    return keyLocked(entry, "its passphrase was wrong, or could not be asked for");
  }
  if (/NO_SECKEY|No secret key/.test(stderr)) {
    return new GlovesError(
      "E400",
      `wrong key: GnuPG has no secret key that opens the pass entry \`${entry}\``,
      "Check GNUPGHOME, and compare `gpg --list-secret-keys` with the store's .gpg-id",
    );
  }
  const said = lastWords(stderr.replace(/^\[GNUPG:\].*\n?/gm, ""));
  return new GlovesError("E999", `crypto error: pass failed: ${said}`, `Try: pass show ${entry}`);
}

async function collect(stream: ReadableStream<Uint8Array>, chunks: Uint8Array[]): Promise<void> {
  let total = 0;
  for await (const chunk of stream) {
    if ((total += chunk.length) > LIMITS.secret) throw overLimit("secret", "the pass entry");
    chunks.push(chunk);
  }
}

async function read(programs: Programs, entry: string): Promise<Secret> {
  const patience = timeout();
  const process = (await show(programs, entry, "--status-fd=2")).spawn();
  const [output, errors]: Uint8Array[][] = [[], []];
  try {
    const ended = Promise.all([collect(process.stdout, output), collect(process.stderr, errors)]);
    const inTime = await within(patience.ms, ended);
    const stderr = toText(concatBytes(errors));
    if (!inTime) {
      const pinentry = [...stderr.matchAll(/PINENTRY_LAUNCHED (\d+)/g)].at(-1)?.[1];
      if (pinentry && programs.kill) {
        await runHelper(programs.kill, ["-INT", pinentry]).catch(() => {});
      }
      process.kill();
      throw keyLocked(entry, `it timed out after ${patience.text} (GLOVES_PASS_TIMEOUT)`);
    }
    if (!(await process.status).success) throw failure(entry, stderr);
    // For a folder, `pass` prints a listing, which begins with its name.
    const bytes = concatBytes(output);
    const listing = !stderr.includes("[GNUPG:]") && toText(bytes).startsWith(`${entry}\n`);
    if (listing) throw entryMissing(entry);
    return Secret.take(bytes);
  } finally {
    for (const chunk of output) chunk.fill(0);
  }
}

async function has(programs: Programs, entry: string): Promise<boolean> {
  if (!programs.pass) return false;
  // With this option GnuPG decrypts nothing, so any output is a folder's listing.
  const { stdout, stderr } = await (await show(programs, entry, "--list-only")).output();
  return stdout.length === 0 && !/not in the password store/.test(toText(stderr));
}

/** The user's own `pass` store. Values travel by pipe, and are never written anywhere. */
export const passStore = (programs: Programs): HumanStore => ({
  read: (entry) => read(programs, entry),
  has: (entry) => has(programs, entry),
});
