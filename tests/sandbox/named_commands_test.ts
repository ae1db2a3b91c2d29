import assert from "node:assert/strict";
import { lease, refusals } from "../support/approvals.ts";
import { CANARY, exists } from "../support/home.ts";
import { needsSandbox, SandboxHome } from "../support/sandbox.ts";
import { until } from "../support/until.ts";

const table = (name, program, args, rest = "") =>
  `[commands.${name}]\nprogram = "${program}"\nargs = ${
    JSON.stringify(args)
  }\nenv = { PASSWORD = "gloves://db" }\n${rest}\n`;

async function homeWith(tables) {
  const home = await SandboxHome.open();
  await home.set("db", CANARY, "--expose", "command");
  await home.ok([
    "--root",
    home.root,
    "--config",
    home.write("trusted.toml", `version = 1\n${tables(home)}`),
    "config",
    "pin",
    "--yes",
  ]);
  return home;
}

Deno.test(
  "a named command runs outside, with its secret, and only redacted output comes in",
  needsSandbox,
  async () => {
    using home = await homeWith(({ path }) =>
      table("report", "sh", ["report.sh"], `cwd = "${path}/private"`) +
      table("slow", "sh", ["-c", "sleep 60 & wait"], `timeout = "1s"`) +
      table("loud", "sh", ["-c", "head -c 9000000 /dev/zero"])
    );
    home.write(
      "private/report.sh",
      `echo "\${#PASSWORD} $PASSWORD $INHERITED"; printf %s "$PASSWORD" | base64 >&2; exit 3`,
    );
    const output = await home.inside(
      "gloves commands list | cut -f1; INHERITED=x gloves commands run report; echo $?; cat ~/private/*; true",
    );
    assert.match(
      output,
      /^report\nslow\nloud\n\[REDACTED:db\]\n28 \[REDACTED:db\] \n3\ncat: .*No such file/,
    );
    assert.partialDeepStrictEqual(home.events("secret_accessed"), [{
      use: "command",
      program: "report",
    }]);
    await home.refused("commands run slow extra", /too many arguments/, { code: 125 });
    assert.partialDeepStrictEqual(await home.run("commands run slow"), { code: 124, stdout: "" });
    assert.equal((await home.json("commands run loud")).result.truncated, true);
    await home.refused("run --env A=gloves://db -- true", /exposed up to `command`/, { code: 125 });
    await home.ok("secrets edit db --approval");
    assert.match(
      await home.inside("gloves commands run report --reason Why; echo $?"),
      /approval is pending[^]*\n75\n/,
    );
    await lease(home, "db --use command");
    assert.match(await home.inside("gloves commands run report; true"), /28 \[REDACTED/);
  },
);

Deno.test(
  "a program, script or folder that the agent can write is refused",
  needsSandbox,
  async () => {
    const tables = ({ project, path }) => ({
      program: [`${project}/tool`, []],
      script: ["sh", [`${project}/tool`]],
      absent: ["sh", [`${project}/not-yet`]],
      relative: ["sh", ["../project/tool"], `cwd = "${path}/private"`],
      folder: ["true", [], `cwd = "${project}"`],
      flag: ["true", [`--file=${project}/q.sql`]],
      short: ["true", [`-f${project}/q.sql`]],
      grouped: ["true", [`-cf${project}/q.sql`]],
      wildcard: ["sh", ["-c", `. ${path}/*/tool`]],
      inline: ["sh", ["-c", `. "${project}/tool"`]],
      linked: [`${path}/private/link`, []],
      interpreter: [`${path}/private/script`, []],
    });
    using home = await homeWith((it) =>
      Object.entries(tables(it)).map(([name, rest]) => table(name, ...rest)).join("")
    );
    Deno.symlinkSync(
      home.write("project/tool", "#!/bin/sh\n", 0o700),
      home.write("private/script", `#!${home.project}/tool\n`, 0o700).replace(/script$/, "link"),
    );
    const names = Object.keys(tables(home));
    const output = await home.inside(
      names.map((name) => `gloves commands run ${name}`).join("; ") + "; true",
    );
    assert.equal(output.match(/cannot be run: the agent can write/g).length, names.length, output);
    assert.deepEqual([refusals(home).length, home.events("secret_accessed")], [names.length, []]);
    await home.ok("commands run program");
  },
);

Deno.test(
  "commands count only from a config that is pinned, or named while none is",
  needsSandbox,
  async () => {
    using home = await SandboxHome.open();
    await home.set("db", CANARY, "--expose", "command");
    const path = home.config(table("mine", "true", []));
    await home.refused("commands run mine", /not found[^]*does not count until it is pinned/, {
      code: 125,
    });
    await home.ok(["--config", path, "commands", "run", "mine"]);
    await home.ok("config pin --yes");
    home.config(table("added", "true", []));
    await home.ok("commands run mine");
    await home.refused(["--config", path, "commands", "run", "added"], /not found/, { code: 125 });
    home.config(table("bad", "./tool", ["gloves://db"]));
    await home.refused("config validate", /must be a full path[^]*secrets go in `env`/);
  },
);

Deno.test("a named command outlives neither its program nor gloves", needsSandbox, async () => {
  using home = await homeWith(({ path }) =>
    ["left", "long"].map((name) =>
      table(name, "sh", [
        "-c",
        `exec 9>${path}/lock; flock 9; touch ${path}/${name}; sleep 100 ${
          name === "left" ? "&" : ""
        }`,
      ])
    ).join("")
  );
  const isFree = async () => (await home.sh("flock -w 20 ~/lock true")).code === 0;
  assert.partialDeepStrictEqual([await home.run("commands run left"), await isFree()], [{
    code: 0,
    stderr: "",
  }, true]);
  await using running = home.start(["commands", "run", "long"]);
  await until(() => exists(`${home.path}/long`));
  running.process.kill("SIGKILL");
  assert.ok(await isFree());
});
