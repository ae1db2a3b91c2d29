import { toBytes, toText } from "../../core/bytes.ts";

export const FORWARDED = [
  "HUP",
  "INT",
  "QUIT",
  "TERM",
  "USR1",
  "USR2",
  "ALRM",
  "WINCH",
  "ABRT",
  "XCPU",
  "VTALRM",
] as const;

// It prints a word for each signal, and a full stop for each line that it reads. A line is the id
// of the process to kill if gloves dies, or `-` for none.
const SCRIPT = `
for name in ${FORWARDED.join(" ")}; do trap "printf '$name '; hit=1" "$name"; done
if [ "/proc/$PPID/fd/1" -ef "/proc/$PPID/fd/2" ]; then echo same .; else echo .; fi
while :; do
  hit=
  if read -r line; then pid=$line; echo .; elif [ -z "$hit" ]; then break; fi
done
[ "\${pid:--}" = - ] || kill -KILL "$pid"`;

/**
 * A small shell in our process group. A signal that it gets too was sent to the whole group, which
 * is something that a Deno process cannot tell by itself.
 */
export class Witness {
  readonly #reader: ReadableStreamDefaultReader<Uint8Array>;
  readonly #writer: WritableStreamDefaultWriter<Uint8Array>;
  #words: string[] = [];
  #unread = "";
  #guarded = "-";
  #answered: Promise<void>;

  /** Undefined on a system with no POSIX shell. */
  static start(): Witness | undefined {
    if (Deno.build.os === "windows") return undefined;
    const stdio = { stdin: "piped", stdout: "piped", stderr: "null" } as const;
    try {
      const args = ["-c", SCRIPT, "gloves"];
      return new Witness(new Deno.Command("/bin/sh", { args, clearEnv: true, ...stdio }).spawn());
    } catch {
      return undefined;
    }
  }

  private constructor(private readonly process: Deno.ChildProcess) {
    this.#reader = process.stdout.getReader();
    this.#writer = process.stdin.getWriter();
    this.#answered = this.#readAnswer();
  }

  /** Whether our stdout and stderr are one file, as after `2>&1`. Known on Linux alone. */
  async outputsAreOne(): Promise<boolean> {
    await this.#answered;
    return this.#words.includes("same");
  }

  /** Names the process that must not outlive us, even if we are killed outright. */
  guard(pid: number | undefined): void {
    this.#guarded = String(pid ?? "-");
    this.#ask();
  }

  /** Whether the signal that we just got reached the group. */
  async saw(name: string): Promise<boolean> {
    await this.#ask();
    const seen = this.#words.includes(name);
    this.#words = this.#words.filter((word) => word !== name);
    return seen;
  }

  #ask(): Promise<void> {
    this.#writer.write(toBytes(`${this.#guarded}\n`)).catch(() => {});
    return this.#answered = this.#answered.then(() => this.#readAnswer());
  }

  async #readAnswer(): Promise<void> {
    while (!this.#unread.includes(".")) {
      const { value } = await this.#reader.read();
      if (!value) return;
      this.#unread += toText(value);
    }
    const end = this.#unread.indexOf(".");
    this.#words.push(...this.#unread.slice(0, end).match(/\w+/g) ?? []);
    this.#unread = this.#unread.slice(end + 1);
  }

  [Symbol.dispose](): void {
    try {
      this.process.kill("SIGKILL");
    } catch {
      // Something else has ended it.
    }
  }
}
