import assert from "node:assert/strict";
import { exec, GLOVES } from "./home.ts";
import { until } from "./until.ts";

/** An interactive bash in a real terminal, with `$G` as gloves. */
export class Terminal {
  static async open(home, env = {}) {
    const terminal = new Terminal(home, env);
    const shell = "PS1='ready> ' exec bash --norc --noprofile";
    await terminal.tmux("new-session", "-d", "-x", "150", "-y", "60", shell);
    await terminal.sees(/ready>/);
    return terminal;
  }

  constructor(home, env) {
    this.socket = `${home.path}/tmux`;
    const shell = { SHELL: "/bin/sh", LANG: "C.UTF-8", HISTFILE: "" };
    this.options = { cwd: home.path, env: { ...home.env, G: GLOVES, ...shell, ...env } };
  }

  async tmux(...args) {
    const result = await exec(
      "tmux",
      ["-f", "/dev/null", "-S", this.socket, ...args],
      this.options,
    );
    assert.equal(result.code, 0, result.stderr);
    return result.stdout;
  }

  /** Types a line and presses Enter. */
  async type(line) {
    await this.tmux("send-keys", "-l", "--", line);
    await this.press("Enter");
  }

  press(...keys) {
    return this.tmux("send-keys", ...keys);
  }

  screen(...flags) {
    return this.tmux("capture-pane", "-p", "-J", "-S", "-", ...flags);
  }

  /** Waits until the screen matches, and gives the match. */
  sees(pattern) {
    let screen;
    return until(
      async () => pattern.exec(screen = await this.screen()),
      () => `${pattern} is not on the screen:\n${screen.trimEnd()}`,
    );
  }

  async [Symbol.asyncDispose]() {
    await this.tmux("kill-server");
  }
}
