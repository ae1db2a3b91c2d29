import assert from "node:assert/strict";
import { CANARY, exec, exists, filesUnder, Home, needs } from "../support/home.ts";

Deno.test("the main job: store, run, verify", async () => {
  using home = new Home();
  assert.equal(await home.ok("init"), `initialized ${home.root}\n`);
  const { stdout, stderr } = await home.run("set openai/key --stdin", { stdin: CANARY });
  assert.equal(stdout, "ok\n");
  assert.match(stderr, /openai\/key expires in 30 days, at \d{4}-/);
  const run = ["run", "--env", "K=gloves://openai/key", "--", "sh", "-c", "echo $K"];
  assert.equal(await home.ok(run), "[REDACTED:openai/key]\n");
  assert.match(await home.ok("audit verify"), /^ok: 5 chained records/);
  for (const file of filesUnder(home.path)) {
    assert.ok(!Deno.readTextFileSync(file).includes(CANARY), file);
  }
});

Deno.test("commands print as the original's do", async () => {
  using home = new Home();
  assert.match(
    await home.ok("secrets set a --generate --ttl 7"),
    /^secret a created \(TTL: 7 days, expires at \S+Z\)\n$/,
  );
  assert.equal(
    await home.ok("secrets set b --generate --ttl NEVER"),
    "secret b created (TTL: never, never expires)\n",
  );
  assert.match(await home.ok("get a"), /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/);
  assert.equal(await home.ok("env missing TOKEN"), "export TOKEN=<REDACTED>\n");
  assert.deepEqual(JSON.parse(await home.ok("secrets grant a --to bot")), {
    action: "granted",
    secret_name: "a",
    granted_to: "bot",
    granted_by: "default-agent",
    changed: true,
  });
  assert.equal((await home.json("secrets grant a --to bot")).action, "already_granted");
  assert.equal(await home.ok("secrets ungrant a --from bot"), "ungranted a from bot\n");
  assert.equal(await home.ok("secrets revoke a"), "revoked\n");
  assert.equal(await home.ok("verify"), "verified and reaped expired entries\n");
  const [{ created_at, checksum, ...listed }] = JSON.parse(await home.ok("ls"));
  assert.match(`${created_at} ${checksum}`, /^\S+Z [0-9a-f]{64}$/);
  assert.deepEqual(listed, {
    kind: "secret",
    id: "b",
    owner: "agent",
    expires_at: null,
    recipients: ["default-agent"],
    created_by: "default-agent",
    last_accessed: null,
    access_count: 0,
    expose: "read",
  });
  assert.deepEqual(
    home.events("command_executed").map(({ command, target }) => `${command} ${target}`).slice(
      0,
      5,
    ),
    ["set a", "set b", "get a", "env missing", "grant a->bot"],
  );
});

Deno.test("--json gives the envelope, wherever the flag stands", async () => {
  using home = new Home();
  assert.deepEqual(
    JSON.parse(await home.ok("secrets --error-format=json set a --generate --ttl=never")),
    {
      status: "ok",
      command: "secrets-set",
      result: {
        secret: "a",
        status: "created",
        ttl_days: null,
        expires_at: null,
        never_expires: true,
        owner: "agent",
        created_by: "default-agent",
      },
    },
  );
  await home.set("binary", Uint8Array.of(0xff, 0, 1));
  assert.deepEqual((await home.json("get binary")).result.value, {
    encoding: "hex",
    data: "ff0001",
  });
  assert.deepEqual((await home.json("init")).result, { status: "initialized", root: home.root });
  assert.deepEqual((await home.json("revoke a")).result, { secret: "a", status: "revoked" });
  const { hints, ...error } = JSON.parse((await home.run("secrets get a --json")).stderr);
  assert.deepEqual([error, hints.length], [{
    kind: "runtime_error",
    code: "E300",
    message: "secret `a` was not found",
    explain: "gloves explain E300",
  }, 2]);
});

Deno.test("values are stored exactly", async () => {
  using home = new Home();
  const binary = Uint8Array.from({ length: 1024 * 1024 }, (_, i) => i * 7);
  await home.set("binary", binary);
  assert.ok((await home.run("get binary")).bytes.every((byte, i) => byte === binary[i]));
  await home.set("trimmed", "\ufeff a\nb \r\n\n\r");
  assert.deepEqual([...(await home.run("get trimmed")).bytes], [
    0xef,
    0xbb,
    0xbf,
    32,
    97,
    10,
    98,
    32,
  ]);
  for (const [index, value] of ["-----BEGIN\nx\n", "-5", "a=b"].entries()) {
    const flags = index === 2 ? [`--value=${value}`] : ["--value", value];
    assert.match((await home.run(["set", `v${index}`, ...flags])).stderr, /prefer --stdin/);
    assert.equal(await home.ok(`get v${index}`), value);
  }
});

Deno.test("bad commands are refused with the cause, and change nothing", async (test) => {
  using home = new Home();
  await home.set("db");
  await home.set("hidden", CANARY, "--expose", "run");
  const stdin = CANARY;
  for (
    const [args, message, options] of [
      ["set db --stdin", /^error: already exists/, { stdin }],
      [
        "secrets set db --stdin",
        /^error\[E301\]: already exists.*\nexplain: gloves explain E301\nhelp: /,
        { stdin },
      ],
      ["set new --stdin", /is empty/, { stdin: "\r\n" }],
      ["set new --value=", /is empty/],
      ["set new --stdin", /redaction marker/, { stdin: "[REDACTED:db]\n" }],
      ["set new --stdin", /limit of 1 MiB/, { stdin: "x".repeat(1024 * 1024 + 1) }],
      ["set new --stdin", /limit of 1 MiB/, { stdin: `x${"\n".repeat(2 ** 21)}y` }],
      ["set new", /exactly one source/, { stdin }],
      ["set new --stdin --generate", /exactly one source/, { stdin }],
      ["set new --generate --ttl 0", /--ttl must be greater than zero/],
      ["set new --generate --ttl -1", /--ttl must be greater than zero/],
      ["set new --generate --ttl 1h", /whole number of days/],
      ["set new --generate --expose all", /must be one of proxy, command, run, read/, { code: 2 }],
      [`set new ${CANARY}`, /too many arguments/, { code: 2 }],
      [`set new -${CANARY}`, /unknown flag/, { code: 2 }],
      [`set new --generate=${CANARY}`, /takes no value/, { code: 2 }],
      [`set new --value ${CANARY} --value ${CANARY}`, /more than once/, { code: 2 }],
      [`sett new --value ${CANARY}`, /Did you mean: gloves set/, { code: 2 }],
      [`set ${CANARY}! --generate`, /invalid character in name/],
      ["set new --genrate", /did you mean --generate/, { code: 2 }],
      ["secrets grant db", /--to is required/, { code: 2 }],
      ["secrets", /a command is required/, { code: 2 }],
      ["get", /NAME is required/, { code: 2 }],
      ["get ../db", /traversal is not allowed/],
      ["get gone", /^error: No such file or directory \(os error 2\)/],
      ["get db#user", /no fields/],
      ["get hidden", /^error: forbidden.*exposed up to `run`/],
      ["secrets get db", /E100.*refusing to write secret bytes to non-tty stdout/],
      ["secrets get db", /non-tty/, { env: { GLOVES_FORCE_TTY_WARNING: "1" } }],
      ["--agent eve get db", /^error: unauthorized/],
      ["get db", /^error: unauthorized/, { env: { GLOVES_AGENT: "eve" } }],
      ["--agent eve secrets revoke db", /E200/],
      ["--agent ../eve list", /E101/],
      ["--root= list", /--root cannot be empty/],
      ["env db A;B", /not a variable's name/],
    ]
  ) {
    await test.step(args.slice(0, 40), async () => void await home.refused(args, message, options));
  }
  assert.deepEqual((await home.json("list")).map(({ id }) => id), ["db", "hidden"]);
  assert.ok(!home.readRoot("audit.jsonl").includes(CANARY));
});

Deno.test("verify checks every checksum", async () => {
  using home = new Home();
  for (const name of ["a", "b", "c"]) await home.set(name);
  for (const name of ["a", "c"]) home.editRoot(`store/${name}.age`, (it) => `${it}x`);
  await home.refused("verify", /E500.*`a` does not match its checksum.*`c` does not/);
  await home.refused("secrets grant a --to bot", /E500/);
});

Deno.test(
  "the root is private whatever the umask, and ignores itself in git",
  needs("git"),
  async () => {
    using home = new Home();
    const { stdout } = await home.sh(
      `git init -q . && umask 0 && "$G" --agent team/bot set a/b/C --generate >/dev/null &&
     "$G" --agent team/bot get a/b/C >/dev/null && find .openclaw -perm /077 && git status --short && echo end`,
    );
    assert.equal(stdout, "end\n");
    Deno.chmodSync(home.root, 0o777);
    await home.refused("list", /other users can write/);
    await home.ok("init");
    await home.ok("list");
  },
);

Deno.test("a command with nothing to keep makes no root", async () => {
  using home = new Home();
  assert.equal(await home.ok("list"), "[]\n");
  for (const args of ["help", "--version", "explain e300", "config validate", "run -- true"]) {
    await home.ok(args);
  }
  await home.refused("get a", /not found/);
  await home.refused("audit verify", /root .* was not found/);
  assert.ok(!exists(`${home.path}/.openclaw`));
});

Deno.test(
  "the age program opens what gloves writes, for each recipient",
  needs("age"),
  async () => {
    using home = new Home();
    await home.set("ns/a");
    const open = (key) => exec("age", ["-d", "-i", key, "store/ns/a.age"], { cwd: home.root });
    await home.ok("secrets grant ns/a --to bot");
    for (const key of ["default-agent.agekey", "bot.agekey", "broker.key"]) {
      assert.equal((await open(key)).stdout, CANARY);
    }
    await home.ok("secrets ungrant ns/a --from bot");
    assert.match((await open("bot.agekey")).stderr, /no identity matched/);
  },
);
