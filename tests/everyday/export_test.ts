import assert from "node:assert/strict";
import dotenv from "dotenv";
import { parse as parseToml } from "smol-toml";
import { parse as parseYaml } from "yaml";
import { CANARY, exists, Home } from "../support/home.ts";

const AWKWARD = `it's a "test" \\ $HOME #1: é\n\t\x7f\u2028{end}`;
const REVEAL = "--reveal --reason why";

Deno.test("export is redacted unless revealed, which is a read of each secret", async () => {
  using home = new Home();
  await home.set("app/KEY");
  await home.set("app/login", "ann-the-user", "--field", "user");
  await home.set("other/KEY", CANARY, "--expose", "run");
  assert.equal(
    await home.ok("export app"),
    `KEY=[REDACTED:app/KEY]\nuser='[REDACTED:app/login#user]'\n`,
  );
  assert.deepEqual(Object.keys(JSON.parse(await home.ok("export --format json"))), [
    "APP_KEY",
    "OTHER_KEY",
    "user",
  ]);
  assert.deepEqual(home.events("secret_accessed"), []);
  await home.refused("export --reveal", /--reveal needs --reason/, { code: 2 });
  await home.refused(`export ${REVEAL}`, /exposed up to `run`/);
  await home.refused("export none", /were not found/);
  assert.equal(
    await home.ok(`export --from app --format docker ${REVEAL}`),
    `KEY=${CANARY}\nuser=ann-the-user\n`,
  );
  assert.deepEqual(home.events("secret_accessed").map(({ use, reason }) => use + reason), [
    "readwhy",
    "readwhy",
  ]);
});

Deno.test("each format round-trips a value, or refuses it by name", async () => {
  using home = new Home();
  await home.set("a/V", AWKWARD);
  await home.set("quotes", `'"\``);
  await home.set("binary", Uint8Array.of(0xff));
  const exported = (format) => home.ok(`export a --format ${format} ${REVEAL}`);
  assert.equal(dotenv.parse(await exported("dotenv")).V, AWKWARD);
  assert.equal(JSON.parse(await exported("json")).V, AWKWARD);
  assert.equal((await home.sh(`${await exported("shell")}printf %s "$V"`)).stdout, AWKWARD);
  for (const [name, format] of [["a/V", "docker"], ["quotes", "dotenv"], ["binary", "json"]]) {
    await home.refused(
      `export ${name} --format ${format} ${REVEAL}`,
      new RegExp(`cannot carry the value of \`${name}\``),
    );
  }
});

const TEMPLATES = {
  "c.json": [JSON.parse, `{"a": "gloves://v", "b": "x gloves://v.", "c": gloves://v, "n": 1}`],
  "c.toml.tpl": [
    parseToml,
    `# gloves://unused\na = """\ngloves://v"""\nb = 'x gloves://v.'\nc = gloves://v # it's\nn = 1`,
  ],
  "c.yml": [
    parseYaml,
    `# gloves://unused\na: 'gloves://v'\nb: >-\n  x\n  gloves://v.\n\nc: gloves://v # it's\nn: 1`,
  ],
  "c.env": [
    (text) => ({ ...dotenv.parse(text), n: 1 }),
    `# gloves://unused\na=gloves://v\nb="x gloves://v."\nc='gloves://v'`,
  ],
};

Deno.test("render escapes for the file's format, and run --file fills a template too", async () => {
  using home = new Home();
  await home.set("v", AWKWARD);
  for (const [file, [parse, template]] of Object.entries(TEMPLATES)) {
    home.write(file, template);
    const filled = (value) => ({ a: value, b: `x ${value}.`, c: value, n: 1 });
    assert.deepEqual({ ...parse(await home.ok(`render ${file}`)) }, filled("[REDACTED:v]"), file);
    await home.ok(`render ${file} -o out ${REVEAL}`);
    const written = Deno.readTextFileSync(`${home.path}/out`);
    assert.deepEqual({ ...parse(written) }, filled(AWKWARD), file);
    assert.equal(Deno.statSync(`${home.path}/out`).mode & 0o777, 0o600);
    const shown = await home.ok([
      "run",
      "--file",
      `C=${file}`,
      "sh",
      "-c",
      `cmp "$C" out && echo "$C" && cat "$C"`,
    ]);
    assert.ok(
      shown.split("\n")[0].endsWith(file.replace(".tpl", "")) && !shown.includes("$HOME"),
      shown,
    );
  }
});

Deno.test("render writes nothing unless it can write all", async () => {
  using home = new Home();
  await home.set("run-only", CANARY, "--expose", "run");
  home.write("t", "gloves://run-only gloves://gone");
  home.write("u", "gloves://run-only");
  home.write("bad.yaml", `a: [${CANARY}\nb`);
  await home.refused("render t -o out", /`gone` was not found/);
  await home.refused(`render u -o out ${REVEAL}`, /exposed up to `run`/);
  await home.refused("render u -o t", /would get markers/);
  await home.refused(`render u -o ${home.root}/broker.key ${REVEAL}`, /in the root/);
  await home.refused("render u -o u", /overwrite the template/);
  await home.refused("render bad.yaml -o out", /line \d: invalid YAML/);
  await home.refused(`run --file C=${CANARY} true`, /VAR=TEMPLATE for a file that exists/, {
    code: 125,
  });
  assert.ok(!exists(`${home.path}/out`));
});
