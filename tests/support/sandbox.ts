import { needs } from "./home.ts";
import { ProxyHome } from "./upstream.ts";

export const needsSandbox = needs("bwrap", "curl", "openssl", "python3", "git");

/** A home with a project's folder in it, where commands run. The root is the home's. */
export class SandboxHome extends ProxyHome {
  static async open() {
    const home = await super.open();
    home.project = `${home.path}/project`;
    Deno.mkdirSync(home.project);
    home.env.PATH = "/usr/bin:/bin";
    await home.ok("init", { cwd: home.path });
    return home;
  }

  run(args, options) {
    return super.run(args, { cwd: this.project, ...options });
  }

  /** Gives the output of a script, errors included. */
  inside(script, flags = [], options) {
    return this.wrap(`exec 2>&1; ${script}`, ["--sandbox", ...flags], options);
  }

  /** Those of the commands that succeed in a sandbox. */
  async succeeding(commands, flags, options) {
    const output = await this.inside(
      commands.map((it, n) => `(${it}) >/dev/null 2>&1 && echo ${n}`).join("\n") + "\ntrue",
      flags,
      options,
    );
    return output.split("\n").filter((line) => /^\d+$/.test(line)).map((n) => commands[n]);
  }
}
