import assert from "node:assert/strict";
import { Home, needs } from "./home.ts";

export const NEEDS_PASS = needs("pass", "gpg", "pinentry-curses");

/** A home with a real GnuPG key and `pass` store. */
export class PassHome extends Home {
  static async with(entries, keyPassphrase = "") {
    const home = new PassHome();
    Deno.mkdirSync(`${home.path}/.gnupg`, { mode: 0o700 });
    const pinentry = (await home.sh("command -v pinentry-curses")).stdout;
    home.write(".gnupg/gpg-agent.conf", `s2k-count 65536\npinentry-program ${pinentry}`);
    const loopback = ["--batch", "--pinentry-mode", "loopback", "--passphrase", keyPassphrase];
    await home.ok([...loopback, "--quick-generate-key", "human", "future-default", "default"], {
      program: "gpg",
    });
    await home.ok("init human", { program: "pass" });
    for (const [entry, stdin] of Object.entries(entries)) {
      await home.ok(["insert", "--multiline", entry], { program: "pass", stdin });
    }
    home.stopAgent();
    return home;
  }

  /** Which also makes it forget the key's passphrase. */
  stopAgent(gnupgHome = `${this.path}/.gnupg`) {
    const args = ["--homedir", gnupgHome, "--kill", "gpg-agent"];
    assert.ok(new Deno.Command("gpgconf", { args }).outputSync().success);
  }

  [Symbol.dispose]() {
    this.stopAgent();
    super[Symbol.dispose]();
  }
}
