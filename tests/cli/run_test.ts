import assert from "node:assert/strict";
import { CANARY, exists, Home } from "../support/home.ts";

const run = (
  flags,
  script,
) => ["run", ...flags.split(" ").filter(Boolean), "--", "sh", "-c", script];

async function stocked() {
  const home = new Home();
  for (const name of ["app/DB", "app/deep/TOKEN", "other/DB"]) {
    await home.set(name, `value of ${name}`);
  }
  return home;
}

Deno.test("every source delivers the real value", async (test) => {
  using home = await stocked();
  home.write(".env", "A=gloves://app/DB\nPLAIN=from .env\n");
  home.write("one.env", "\ufeffexport A = 'gloves://app/DB'\r\nB=first\r\n");
  home.write("two.env", "B=gloves://other/DB");
  home.write("spec", "# needed\r\ngloves://app/DB  # main\r\n\r\napp/deep/*\r\n");
  for (
    const [flags, script, expected, env] of [
      ["--env A=gloves://app/DB", "$A $PLAIN", "value of app/DB "],
      ["", "$A $PLAIN", "value of app/DB from .env"],
      ["", "$A $PLAIN", "value of app/DB mine", { A: "stale", PLAIN: "mine" }],
      ["--env-file one.env --env-file two.env", "$A $B", "value of app/DB value of other/DB"],
      ["--from app", "$DB $TOKEN", "value of app/DB value of app/deep/TOKEN"],
      ["--from app/ --env DB=gloves://other/DB", "$DB", "value of other/DB"],
      [
        "--from app --from other --env X=gloves://other/DB",
        "$DB $X",
        "value of app/DB value of other/DB",
      ],
      ["--spec spec", "$DB $TOKEN", "value of app/DB value of app/deep/TOKEN"],
      ["", "$I", "value of other/DB", { I: "gloves://other/DB" }],
      ["--file F=gloves://app/DB", `$(cat "$F")`, "value of app/DB"],
    ]
  ) {
    await test.step(`${flags} ${JSON.stringify(env ?? {})}`, async () => {
      const stdout = await home.ok(run(flags, `printf %s "${script}" | tee seen`), { env });
      assert.equal(Deno.readTextFileSync(`${home.path}/seen`), expected);
      assert.equal(stdout, expected.replace(/value of (\S+)/g, "[REDACTED:$1]"));
    });
  }
});

Deno.test("nothing starts unless every reference resolves", async (test) => {
  using home = await stocked();
  await home.set("binary", Uint8Array.of(1, 0, 2, 3));
  await home.set("huge", "x".repeat(200_000));
  await home.set("proxied", CANARY, "--expose", "proxy");
  await home.set("unread", CANARY, "--expose", "run");
  home.write("missing.env", "B=gloves://gone/b\n");
  home.write("broken.env", `OK=1\n${CANARY} oops\n`);
  home.write("spec", "app/*\n");
  home.write("bad-spec", `app/*\nKEY=${CANARY}\n`);
  for (
    const [flags, message, env] of [
      ["--env A=gloves://gone/a --env-file missing.env --from app", /gone\/c.*gone\/b.*gone\/a/, {
        C: "gloves://gone/c",
      }],
      ["--dry-run --env A=gloves://gone/a --env-file missing.env", /gone\/b.*gone\/a/],
      [`--env A=${CANARY}`, /--env takes VAR=gloves:\/\/NAME/],
      ["--env A=gloves://../a", /reference for A.*traversal/],
      ["--env-file absent.env", /cannot read the env file .*absent.env: No such file/],
      ["--env-file broken.env", /broken.env.*line 2/],
      ["--from nothing --env A=gloves://gone", /`nothing\/\*`.* not found; secret `gone`/],
      ["--from app --from other", /app\/DB and other\/DB would set the same variable/],
      ["--spec spec --env X=gloves://other/DB", /E200.*does not list `other\/DB`/],
      ["--spec spec", /does not list `other\/DB` \(environment\)/, { X: "gloves://other/DB" }],
      ["--spec bad-spec", /bad-spec, line 2/],
      ["--env A=gloves://binary", /is binary[^]*--file A=gloves:\/\/binary/],
      ["--env A=gloves://huge", /limit[^]*--file A=gloves:\/\/huge/],
      ["--env A=gloves://proxied", /exposed up to `proxy`/],
      ["--env A=gloves://unread --no-redact", /this is `read` use/],
      ["--agent eve --env A=gloves://app/DB", /E201/],
      ["--no-such-flag", /unknown flag/],
    ]
  ) {
    await test.step(flags.slice(0, 50), async () => {
      await home.refused(run(flags, "touch started"), message, { code: 125, env });
      assert.ok(!exists(`${home.path}/started`));
    });
  }
});

Deno.test("--dry-run lists variables and sources, and uses nothing", async () => {
  using home = await stocked();
  home.write(".env", `PLAIN=${CANARY}\nA=gloves://app/DB\n`);
  assert.equal(
    await home.ok(run("--dry-run", "touch started"), { env: { I: "gloves://other/DB" } }),
    "I\tgloves://other/DB\tenvironment\nPLAIN\t(plain text)\t.env:1\nA\tgloves://app/DB\t.env:2\n",
  );
  const { result } = await home.json("run --dry-run --file F=gloves://app/DB");
  assert.deepEqual(result.variables, [{
    variable: "F",
    reference: "gloves://app/DB",
    source: "--file",
    file: true,
  }]);
  assert.deepEqual([exists(`${home.path}/started`), home.events("secret_accessed")], [false, []]);
});

Deno.test("--no-redact is a read, and a short value gets a warning by name", async () => {
  using home = new Home();
  await home.set("key");
  await home.set("pin", "123");
  assert.equal(await home.ok(run("--no-redact --env K=gloves://key", "echo $K")), `${CANARY}\n`);
  assert.equal(home.events("secret_accessed")[0].use, "read");
  const { stdout, stderr } = await home.run(run("--env P=gloves://pin", "echo $P"));
  assert.equal(stdout, "123\n");
  assert.match(stderr, /`pin` is shorter than 4 bytes/);
});

Deno.test("the program's flags are its own, and its arguments stay out of the audit log", async () => {
  using home = new Home();
  await home.set("key");
  const args = ["/usr/bin/printf", "%s|", "--json", "--help", "--", "", "private-argument"];
  assert.equal(
    await home.ok(["run", "--env", "K=gloves://key", ...args]),
    "--json|--help|--||private-argument|",
  );
  assert.equal(home.events("secret_accessed")[0].program, "printf");
  assert.doesNotMatch(home.readRoot("audit.jsonl"), /private-argument/);
});

Deno.test("the program's environment is the caller's, less gloves' own credentials", async () => {
  using home = new Home();
  await home.set("key");
  const kept = {
    LD_LIBRARY_PATH: "/opt/cuda",
    "a.b-c": "odd",
    DENO_DIR: `${home.path}/mine`,
    EMPTY: "",
  };
  const own = { GLOVES_OPERATOR_PASSPHRASE: "p", GLOVES_DAEMON_TOKEN: "t" };
  for (const extra of [kept, {}]) {
    const lines = await home.ok("run --env K=gloves://key -- env", { env: { ...extra, ...own } });
    const { PWD: _pwd, SHLVL: _level, ...seen } = Object.fromEntries(
      lines.trimEnd().split("\n").map((line) => line.split(/=(.*)/)),
    );
    assert.deepEqual(seen, { ...home.env, ...extra, K: "[REDACTED:key]" });
  }
});

Deno.test("a folder called .env is no env file", async () => {
  using home = new Home();
  Deno.mkdirSync(`${home.path}/.env`);
  assert.equal(await home.ok("run echo fine"), "fine\n");
});

Deno.test("a value typed where the program should be is neither shown nor recorded", async () => {
  using home = new Home();
  await home.set("key");
  for (const word of [CANARY, `A=x${CANARY.slice(3)}`, `curl https://h/?key=${CANARY.slice(3)}`]) {
    const args = ["run", "--env", "K=gloves://key", "--", word];
    const { stderr } = await home.refused(args, /was not found/, { code: 127 });
    assert.ok(!(stderr + home.readRoot("audit.jsonl")).includes(CANARY.slice(3)), stderr);
  }
});

Deno.test("an env file can come down stdin, and PATH is left alone where it has no node", async () => {
  using home = new Home();
  await home.set("key");
  const options = { stdin: "K=gloves://key", env: { PATH: home.path } };
  const seen = await home.ok("run --env-file /dev/stdin /usr/bin/printenv K PATH", options);
  assert.equal(seen, `[REDACTED:key]\n${home.path}\n`);
});
