import assert from "node:assert/strict";
import { dirname, resolve } from "pathe";

export const CHECKOUT = resolve(import.meta.dirname, "../..");
/** `scripts/test` has brought this build up to date. */
export const GLOVES = `${Deno.realPathSync(`${CHECKOUT}/dist/current`)}/gloves`;
export const PATH = Deno.env.get("PATH");

/** A value that must never be seen. */
export const CANARY = "canary-7Qx2vLm9-Zt4kPw8-Rb3n";

export const text = (bytes) => new TextDecoder().decode(bytes);
export const bytes = (value) => typeof value === "string" ? new TextEncoder().encode(value) : value;

export function exists(path) {
  try {
    return Boolean(Deno.lstatSync(path));
  } catch {
    return false;
  }
}

/** For `Deno.test`: skips where one of the programs is not installed. */
export const needs = (...programs) => ({
  ignore: !programs.every((name) => PATH.split(":").some((dir) => exists(`${dir}/${name}`))),
});

/** Runs a program with only the given environment. */
export async function exec(program, args, { stdin, env = { PATH }, ...options } = {}) {
  const child = new Deno.Command(program, {
    args,
    env,
    clearEnv: true,
    stdin: stdin === undefined ? "null" : "piped",
    stdout: "piped",
    stderr: "piped",
    signal: AbortSignal.timeout(Number(Deno.env.get("GLOVES_TEST_PATIENCE") ?? 180) * 1000),
    ...options,
  }).spawn();
  // The program may rightly stop reading before the end.
  const fed = stdin === undefined
    ? undefined
    : ReadableStream.from([bytes(stdin)]).pipeTo(child.stdin).catch(() => {});
  const { code, signal, stdout, stderr } = await child.output();
  await fed;
  return { code, signal, stdout: text(stdout), stderr: text(stderr), bytes: stdout };
}

export function* filesUnder(folder) {
  for (const entry of Deno.readDirSync(folder)) {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory) yield* filesUnder(path);
    else if (entry.isFile) yield path;
  }
}

/** A temporary home, which is also the working folder, so the default root is made inside it. */
export class Home {
  /** `program` is the gloves that it runs. */
  constructor(program = GLOVES) {
    this.program = program;
    this.path = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "gloves-test-" }));
    this.root = `${this.path}/.openclaw/secrets`;
    this.env = { PATH, HOME: this.path, TMPDIR: this.path };
  }

  /** Arguments are a list, or one string of words. */
  run(args, { env, program = this.program, ...options } = {}) {
    const words = typeof args === "string" ? args.split(" ").filter(Boolean) : args;
    return exec(program, words, { cwd: this.path, env: { ...this.env, ...env }, ...options });
  }

  /** Runs a command that must succeed, and gives its stdout. */
  async ok(args, options) {
    const result = await this.run(args, options);
    assert.equal(result.code, 0, `gloves ${args}: ${result.stderr}`);
    return result.stdout;
  }

  async json(args, options) {
    const words = typeof args === "string" ? args.split(" ") : args;
    return JSON.parse(await this.ok(["--json", ...words], options));
  }

  /** Runs a command that must fail, say why and what next, and give nothing away. */
  async refused(args, message, { code = 1, ...options } = {}) {
    const result = await this.run(args, options);
    assert.match(result.stderr, message);
    assert.deepEqual([result.code, result.stdout], [code, ""], result.stderr);
    assert.match(result.stderr, /hint/);
    assert.ok(!result.stderr.includes(CANARY), "the error shows the value");
    return result;
  }

  set(name, value = CANARY, ...flags) {
    return this.ok(["set", name, "--stdin", ...flags], { stdin: value });
  }

  /** A shell script in which `$G` is gloves. */
  sh(script, { env, ...options } = {}) {
    return this.run(["-c", script], {
      program: "/bin/sh",
      env: { G: this.program, ...env },
      ...options,
    });
  }

  write(path, content, mode = 0o600) {
    const absolute = resolve(this.path, path);
    Deno.mkdirSync(dirname(absolute), { recursive: true, mode: 0o700 });
    Deno.writeFileSync(absolute, bytes(content));
    Deno.chmodSync(absolute, mode);
    return absolute;
  }

  config(toml) {
    return this.write(".gloves.toml", `version = 1\n${toml}`);
  }

  readRoot(path) {
    return Deno.readTextFileSync(`${this.root}/${path}`);
  }

  editRoot(path, change) {
    this.write(`${this.root}/${path}`, change(this.readRoot(path)));
  }

  /** The audit records, or those of one event. */
  events(event) {
    const all = this.readRoot("audit.jsonl").trimEnd().split("\n").filter(Boolean).map(JSON.parse);
    return all.filter((record) => !event || record.event === event);
  }

  [Symbol.dispose]() {
    Deno.removeSync(this.path, { recursive: true });
  }
}
