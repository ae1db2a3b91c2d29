import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { parseConfig } from "../../src/config/file.ts";
import { bytes, CANARY, CHECKOUT, exists, Home } from "../support/home.ts";

const shown = async (home, flags = "", options) =>
  (await home.json(`${flags} config show`.trim(), options)).result;
const acl = (agent, paths, operations) =>
  `[secrets.acl.${agent}]\npaths = ${JSON.stringify(paths)}\noperations = ${
    JSON.stringify(operations)
  }\n`;
const curl = (line) => `[secrets.pipe.commands.curl]\n${line}`;

for (
  const [toml, message] of [
    ["colour = 1", /`colour` is not a known key; the keys here are version, paths/],
    ["[defaults]\nttl = 1", /`defaults.ttl` is not a known key/],
    [
      "[defaults]\nsecret_ttl_days = 0",
      /`defaults.secret_ttl_days` must be a whole number greater than zero/,
    ],
    [`[defaults]\nsecret_ttl_days = "7"`, /without quotes/],
    [`[defaults]\nagent_id = "a b"`, /`defaults.agent_id` must be an agent id/],
    [`[defaults]\nvault_mount_ttl = "soon"`, /must be a duration/],
    [`[paths]\nroot = " "`, /`paths.root` must be a path/],
    [`[paths]\nroot = "C:\\Users\\me"`, /line 3, column \d+: invalid TOML/],
    [`[vault]\nmode = "on"`, /`vault.mode` must be one of "auto", "required", "disabled"/],
    [`[daemon]\nbind = "0.0.0.0:7788"`, /`daemon.bind` must be a loopback IP/],
    [`[daemon]\nbind = "localhost:7788"`, /loopback IP/],
    [`[daemon]\nbind = "127.0.0.1:0"`, /non-zero port/],
    [`[private_paths]\na = "x"\na = "y"`, /line 4.*invalid TOML/],
    [`[private_paths]\n"a b" = "x"`, /`private_paths."a b"` must be an alias/],
    [
      `[agents.a]\npaths = ["nope"]\noperations = ["read"]`,
      /`agents.a.paths` names the unknown alias "nope"/,
    ],
    [
      `[agents.a]\npaths = ["p"]\noperations = ["run"]`,
      /`agents.a.operations\[0\]` must be one of/,
    ],
    [acl("a", ["x*"], ["read"]), /`secrets.acl.a.paths\[0\]` must be a pattern/],
    [acl("a", [], ["read"]), /`secrets.acl.a.paths` must not be empty/],
    [acl("a", ["*"], ["read", "read"]), /duplicate/],
    [acl("a", ["*"], ["get"]), /must be one of "proxy", "command", "run", "read"/],
    [acl("__proto__", ["*"], ["read"]), /__proto__/],
    [`[secrets.acl.a]\npaths = ["*"]`, /`secrets.acl.a.operations` must be a list/],
    [curl("require_url = false"), /restricts nothing/],
    [curl(`url_prefixes = ["ftp://h/"]`), /must start with http/],
    [curl(`url_prefixes = ["https:///v1"]`), /must have a host/],
    [curl(`url_prefixes = ["https://h/?a"]`), /must not include a query/],
    [`[secrets.pipe.commands."/bin/curl"]\nrequire_url = true`, /bare program name/],
    [`token = ${CANARY}`, /line 2.*invalid TOML/],
  ]
) {
  Deno.test(`config refuses ${JSON.stringify(toml).slice(0, 70)}`, () => {
    assert.throws(() => parseConfig(bytes(`version = 1\n${toml}`), "/p/.gloves.toml"), (error) => {
      assert.match(error.message, /^invalid input: \/p\/.gloves.toml/);
      assert.match(error.message, message);
      return !error.message.includes(CANARY);
    });
  });
}

Deno.test("a config needs its version", () => {
  for (const toml of ["", "version = 2"]) {
    assert.throws(() => parseConfig(bytes(toml), "f"), /`version` must be 1/);
  }
});

Deno.test("a config loads the same with a BOM, CRLF or UTF-16", () => {
  const toml = Deno.readTextFileSync(`${CHECKOUT}/.gloves.toml.example`);
  const windows = `\ufeff${toml.replaceAll("\n", "\r\n")}`;
  for (const saved of [bytes(windows), Buffer.from(windows, "utf16le")]) {
    assert.deepEqual(parseConfig(saved, "f"), parseConfig(bytes(toml), "f"));
  }
});

Deno.test("the example is valid, its optional tables too, and the shipped schema is current", async () => {
  using home = new Home();
  const example = Deno.readTextFileSync(`${CHECKOUT}/.gloves.toml.example`);
  const path = home.write(".gloves.toml", example, 0o644);
  assert.equal(await home.ok("config validate"), `valid (${path})\n`);
  home.write(".gloves.toml", example.replace(/^## /gm, ""), 0o640);
  assert.equal(
    await home.ok("access paths --agent default-agent"),
    `password_store\t${home.path}/.password-store\tread,write,list,mount\n` +
      `notes\t${home.path}/.private\tread,write,list,mount\n`,
  );
  const { agent, paths, result } = await home.json("access paths --agent default-agent");
  assert.deepEqual([result, paths[1].alias], [{ agent, paths }, "notes"]);
  await home.refused("access paths --agent nobody", /E300/);
  await home.refused("--no-config access paths --agent default-agent", /E100.*no config loaded/);
  const shipped = JSON.parse(Deno.readTextFileSync(`${CHECKOUT}/docs/gloves.schema.json`));
  assert.deepEqual(await home.json("config schema"), shipped);
});

Deno.test("a config's mode and kind are checked", async () => {
  using home = new Home();
  home.write(".gloves.toml", "version = 1", 0o664);
  await home.refused("list", /0664.*group\/world writable[^]*chmod 600/);
  home.write(".gloves.toml", `version = 1\n[private_paths]\na = "x"`, 0o644);
  await home.refused("list", /must be 0600 or 0640/);
  home.write(".gloves.toml", `version = 1\n#${"x".repeat(2 ** 20)}`);
  await home.refused("list", /config limit of 1 MiB/);
  Deno.removeSync(`${home.path}/.gloves.toml`);
  Deno.symlinkSync(home.write("real.toml", "version = 1"), `${home.path}/.gloves.toml`);
  await home.refused("--config .gloves.toml list", /not a symlink/);
  const { stdout, stderr } = await home.run("config validate");
  assert.equal(stdout, "valid (no config file)\n");
  assert.match(stderr, /is a symlink, so only its rules count/);
  await home.refused("--config absent.toml list", /does not exist/);
  await home.refused("list", /GLOVES_CONFIG cannot be empty/, { env: { GLOVES_CONFIG: " " } });
});

Deno.test("flags beat variables, which beat the nearest config", async () => {
  using home = new Home();
  const file = (path, name) =>
    home.write(
      path,
      `version = 1\n[paths]\nroot = "${name}-root"\n[defaults]\nagent_id = "${name}"`,
    );
  file(".gloves.toml", "found");
  const [flag, variable] = [file("etc/flag.toml", "flag"), file("etc/env.toml", "env")];
  const cwd = `${home.path}/etc`;
  for (
    const [flags, env, expected] of [
      ["", {}, "discovered found found-root"],
      ["", { GLOVES_CONFIG: variable }, "env env etc/env-root"],
      [`--config ${flag}`, { GLOVES_CONFIG: variable }, "flag flag etc/flag-root"],
      [`--no-config --config ${flag}`, {}, "none default-agent etc/.openclaw/secrets"],
      ["", { GLOVES_ROOT: "~/r", GLOVES_AGENT: "a" }, "discovered a r"],
      ["--root x --agent b", { GLOVES_ROOT: "~/r", GLOVES_AGENT: "a" }, "discovered b etc/x"],
    ]
  ) {
    const { config_source, agent, root } = await shown(home, flags, { cwd, env });
    assert.equal(`${config_source} ${agent} ${root.slice(home.path.length + 1)}`, expected);
  }
  assert.match(await home.ok("config show"), /^agent = "found"$/m);
});

Deno.test("with no config, a root in a parent folder is found before a new one is made", async () => {
  using home = new Home();
  await home.set("a");
  const cwd = `${home.path}/deep/down`;
  Deno.mkdirSync(cwd, { recursive: true });
  assert.equal(await home.ok("get a", { cwd }), CANARY);
  await home.ok("set b --generate", { cwd });
  assert.deepEqual([exists(`${cwd}/.openclaw`), exists(`${home.root}/store/b.age`)], [false, true]);
});

Deno.test("an ACL holds under --no-config, from another folder, and when it cannot be read", async () => {
  using home = new Home();
  using elsewhere = new Home();
  await home.set("ci/key");
  await home.set("prod/key");
  home.config(
    `[defaults]\nsecret_ttl_days = 3\n${acl("default-agent", ["ci/*"], ["run", "list", "write"])}`,
  );
  assert.equal((await home.json("set ci/new --generate")).result.ttl_days, 3);
  assert.deepEqual((await home.json("list")).map(({ id }) => id), ["ci/key", "ci/new"]);
  await home.ok("run --env K=gloves://ci/key true");
  await home.refused("run --env K=gloves://prod/key true", /add "prod\/key" to `paths`/, {
    code: 125,
  });
  await home.refused("get ci/key", /forbidden[^]*add "read" to `operations`/);
  await home.refused("--agent other set x --generate", /add the table \[secrets.acl.other\]/);
  await home.refused("--no-config get ci/key", /forbidden/);
  await elsewhere.refused(`--root ${home.root} get ci/key`, /forbidden/);
  elsewhere.config("");
  await elsewhere.refused(`--root ${home.root} get ci/key`, /forbidden/);
  home.write(".openclaw/.gloves.toml", "version = 1");
  await elsewhere.refused(`--root ${home.root} get ci/key`, /forbidden/);
  await home.refused("run --from prod true", /E200.*the ACL does not allow/, { code: 125 });
  Deno.renameSync(`${home.path}/.gloves.toml`, `${home.path}/dotfile`);
  Deno.symlinkSync("dotfile", `${home.path}/.gloves.toml`);
  await home.refused("get ci/key", /forbidden/);
  home.config("[secrets.acl");
  await home.refused("get ci/key", /invalid TOML/);
});

Deno.test("access check names the deciding rule, and uses nothing", async () => {
  using home = new Home();
  await home.set("a", CANARY, "--expose", "run");
  home.config(acl("default-agent", ["*"], ["read"]) + acl("bot", ["*"], ["run"]));
  assert.match(
    await home.ok("access check a --use run"),
    /^allow\nrule: standing\nwhy: \[secrets.acl.default-agent\] in /,
  );
  for (
    const [flags, rule] of [["a", "exposure"], ["b", "existence"], ["a --operation write", "acl"], [
      "a --agent bot --use run",
      "standing",
    ]]
  ) {
    const { code, stdout } = await home.run(`--json access check ${flags}`);
    const { result } = JSON.parse(stdout);
    assert.deepEqual([code, result.decision, result.rule], [1, "deny", rule]);
  }
  assert.deepEqual(home.events("secret_accessed"), []);
});

Deno.test("vault mode `required` checks for the programs, in validate and verify only", async () => {
  using home = new Home();
  home.config(`[vault]\nmode = "required"`);
  const env = { PATH: home.path };
  for (const args of ["config validate", "verify"]) {
    await home.refused(args, /E103.*missing required binaries: gocryptfs, fusermount, mountpoint/, {
      env,
    });
  }
  await home.ok("list", { env });
  await home.ok("--vault-mode auto config validate", { env });
  for (const name of ["gocryptfs", "fusermount", "mountpoint"]) home.write(name, "", 0o755);
  await home.ok("config validate", { env });
});
