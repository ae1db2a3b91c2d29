import assert from "node:assert/strict";
import { CHECKOUT, Home } from "../support/home.ts";

Deno.test("--version gives the project's version, as text and as JSON", async () => {
  using home = new Home();
  const { version } = JSON.parse(Deno.readTextFileSync(`${CHECKOUT}/deno.json`));
  assert.ok(
    (await home.ok("-V")).startsWith(`gloves ${version}\nconfig schema version: 1\ndefault root: `),
  );
  assert.deepEqual(await home.json("--version"), {
    name: "gloves",
    version,
    config_schema_version: 1,
    default_root: ".openclaw/secrets",
    default_agent: "default-agent",
  });
});

Deno.test("help works in every spelling, even where the config is broken", async () => {
  using home = new Home();
  home.write(".gloves.toml", "not toml");
  const page = await home.ok("help secrets set");
  assert.match(page, /USAGE:[^]*ARGS:[^]*OPTIONS:[^]*--stdin/);
  for (const args of ["set --help", "secrets set x -h", "secrets help set"]) {
    assert.equal(await home.ok(args), page);
  }
  assert.match(await home.ok("secrets --help"), /COMMANDS:[^]*secrets grant/);
  const { result } = await home.json("help");
  assert.ok(
    result.commands.find(({ name }) => name === "run").flags.some(({ name }) =>
      name === "env-file"
    ),
  );
  await home.refused("help nothing", /E100/);
  const bare = await home.run("");
  assert.deepEqual([bare.code, bare.stdout, bare.stderr], [2, "", `${result.content}\n`]);
});

Deno.test("explain takes a code in any case", async () => {
  using home = new Home();
  assert.match(await home.ok("explain e102"), /^E102 Invalid request id\n/);
  assert.equal((await home.json("explain E300")).result.code, "E300");
  await home.refused("explain E777", /E100/);
});

Deno.test("a mistyped command gets a suggestion, which is not run", async () => {
  using home = new Home();
  const { code, stderr } = await home.run("--json explian E300", {
    env: { GLOVES_SUGGEST_AUTORUN: "1" },
  });
  const { kind, suggestion, autorun } = JSON.parse(stderr);
  assert.deepEqual([code, kind, autorun], [2, "parse_error", { status: "disabled" }]);
  assert.deepEqual(suggestion, {
    unknown: "explian",
    suggested: "explain",
    corrected_command: "gloves explain E300",
  });
});

Deno.test("a closed stdout ends a command quietly", async () => {
  using home = new Home();
  await home.set("big", "x".repeat(500_000));
  const { stdout, stderr } = await home.sh(`{ "$G" get big; echo "status $?" >&2; } | head -c 1`);
  assert.deepEqual([stdout, stderr], ["x", "status 0\n"]);
});

Deno.test("the demo runs the real flow, and leaves nothing behind", async () => {
  using home = new Home();
  const { code, stdout, stderr } = await home.run("demo", { env: { MINE: "gloves://elsewhere" } });
  assert.equal(code, 0, stderr);
  assert.match(
    stdout,
    /my key is \[REDACTED:demo\/key\], 36 characters[^]*all I have is gloves\w+[^]*got the real key, and sent it back: gloves\w+[^]*access_denied[^]*ok: \d+ chained/,
  );
  assert.equal((await home.json("demo")).status, "ok");
  assert.deepEqual([...Deno.readDirSync(home.path)], []);
});
