import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { noise } from "../redact/support.ts";
import { CANARY, exec, exists, filesUnder, GLOVES, Home, needs } from "../support/home.ts";
import { until } from "../support/until.ts";

const read = (home, file) => Deno.readTextFileSync(`${home.path}/${file}`);
const states = async (home, args = "") =>
  (await home.json(`files status ${args}`.trim())).result.files.map(({ path, state }) =>
    `${path.slice(home.path.length + 1)} ${state}`
  );

Deno.test(
  "lock leaves a stub, and unlock brings back the bytes and the mode",
  needs("age"),
  async () => {
    using home = new Home();
    const content = new Uint8Array(noise(3_000_000, 1));
    const path = home.write("id key", content, 0o750);
    home.write("empty", "");
    assert.equal(
      await home.ok(["files", "lock", "id key", "empty"]),
      "locked id key\nlocked empty\n",
    );
    const [, name] = /locked by gloves.* as files\/(\w+)[^]*agent[^]*ask the human/.exec(
      read(home, "id key"),
    );
    assert.equal(await home.ok(["files", "lock", "id key"]), "already locked id key\n");
    assert.deepEqual(await states(home), ["id key locked", "empty locked"]);
    assert.deepEqual(
      (await exec("age", ["-d", "-i", "default-agent.agekey", `locked/${name}.age`], {
        cwd: home.root,
      })).bytes,
      content,
    );
    await home.refused(["--agent", "eve", "files", "unlock", "id key"], /unauthorized/);
    await home.refused(`revoke files/${name}`, /key to the locked file/);
    await home.refused(["files", "forget", "id key"], /the only one of its content/);

    await home.ok(["files", "unlock", "id key", "empty"]);
    assert.deepEqual([
      Deno.readFileSync(path),
      Deno.statSync(path).mode & 0o777,
      read(home, "empty"),
    ], [content, 0o750, ""]);
    assert.equal(home.events("secret_accessed")[0].use, "read");
    await home.ok(["files", "lock", "id key"]);
    assert.equal([...filesUnder(`${home.root}/locked`)].length, 2);
    Deno.renameSync(path, `${home.path}/moved`);
    await home.ok("files unlock moved");
    await home.ok(["files", "forget", "id key", "empty", "--force"]);
    assert.deepEqual([
      await states(home),
      await home.json("list"),
      Deno.readFileSync(`${home.path}/moved`),
    ], [[], [], content]);
  },
);

Deno.test("an edited stub, a changed file, a symlink or damage loses neither version", async () => {
  using home = new Home();
  home.write("f", CANARY);
  await home.ok("files lock f");
  const edited = `${read(home, "f")}NEW=line\n`;
  home.write("f", edited);
  await home.refused("files lock f", /stub that has been edited/);
  await home.refused("files unlock f", /--force/);
  await home.ok("files unlock f --force");
  assert.deepEqual([read(home, "f"), read(home, "f.gloves-kept")], [CANARY, edited]);

  home.write("f", "second version");
  assert.deepEqual(await states(home), ["f changed"]);
  await home.refused("files unlock f --force", /already exists.*gloves-kept/);
  await home.ok("files lock f");
  const [{ copy, other_copies: [first] }] = (await home.json("files status f")).result.files;
  await home.ok(`files unlock f --copy ${first}`);
  assert.equal(read(home, "f"), CANARY);
  await home.ok(`files unlock f --copy ${copy}`);
  assert.equal(read(home, "f"), "second version");

  await home.ok("files lock f");
  const stub = read(home, "f");
  Deno.truncateSync(`${home.root}/locked/${copy.slice(6)}.age`, 330);
  await home.refused("files unlock f", /is damaged or missing/);
  assert.deepEqual([read(home, "f"), exists(`${home.path}/f.gloves-tmp`)], [stub, false]);

  Deno.symlinkSync(home.write("target", "kept"), `${home.path}/link`);
  for (const verb of ["lock", "unlock"]) await home.refused(`files ${verb} link`, /is a symlink/);
  await home.refused("files lock .openclaw/secrets/broker.key", /is in the root/);
  assert.equal(read(home, "target"), "kept");
});

Deno.test("a lock that is killed, or whose file changes meanwhile, leaves the file whole", async () => {
  using home = new Home();
  await home.ok("init");
  const path = home.write("big", new Uint8Array(60_000_000));
  const copies = () =>
    exists(`${home.root}/locked`) ? [...filesUnder(`${home.root}/locked`)].length : 0;
  const options = { args: ["files", "lock", "big"], cwd: home.path, env: home.env, clearEnv: true };
  const killed = new Deno.Command(GLOVES, options).spawn();
  await until(() => copies() === 1);
  killed.kill("SIGKILL");
  await killed.status;
  assert.match((await home.run("doctor")).stdout, /belongs to no locked file/);
  const racing = home.refused("files lock big", /changed while/);
  await until(() => copies() === 2);
  Deno.writeTextFileSync(path, "more", { append: true });
  await racing;
  assert.equal(Deno.statSync(path).size, 60_000_004);
});

Deno.test("--all follows .glovesfiles, from any folder below it", async () => {
  using home = new Home();
  await home.refused("files lock --all", /\.glovesfiles was not found/);
  await home.refused("files lock", /name some files/, { code: 2 });
  home.write(".glovesfiles", "\ufeff# keys\r\n*.key\r\n!public.key\r\n/private/\r\n");
  for (const file of ["a.key", "public.key", "sub/b.key", "private/c", "sub/private/d"]) {
    home.write(file, file);
  }
  await home.ok("init");
  const cwd = `${home.path}/sub`;
  assert.equal((await home.json("files lock --all", { cwd })).result.files.length, 3);
  Deno.removeSync(`${home.path}/a.key`);
  assert.deepEqual((await states(home, "--all")).sort(), [
    "a.key missing",
    "private/c locked",
    "sub/b.key locked",
  ]);
  await home.ok("files unlock --all", { cwd });
  assert.deepEqual([read(home, "a.key"), read(home, "private/c")], ["a.key", "private/c"]);
});

Deno.test("forget keeps a copy whose content is nowhere else, and a stub is known in UTF-16", async () => {
  using home = new Home();
  home.write("f", CANARY);
  await home.ok("files lock f");
  home.write("f", Buffer.from(`\ufeff${read(home, "f")}`, "utf16le"));
  await home.refused("files lock f", /stub that has been edited/);
  home.write("f", "placeholder");
  for (const verb of ["lock", "unlock", "forget"]) await home.ok(`files ${verb} f`);
  await home.ok("files unlock f --force");
  assert.equal(read(home, "f"), CANARY);
  await home.refused(`files lock ${home.config("")}`, /gloves itself needs/);
});

Deno.test("Ctrl-C during unlock leaves no plain text behind", async () => {
  using home = new Home();
  home.write("big", new Uint8Array(60_000_000));
  await home.ok("files lock big");
  const options = {
    args: ["files", "unlock", "big"],
    cwd: home.path,
    env: home.env,
    clearEnv: true,
    stderr: "null",
  };
  const unlocking = new Deno.Command(GLOVES, options).spawn();
  await until(() => exists(`${home.path}/big.gloves-tmp`));
  unlocking.kill("SIGINT");
  assert.deepEqual([(await unlocking.status).code, exists(`${home.path}/big.gloves-tmp`)], [
    130,
    false,
  ]);
  assert.deepEqual(await states(home), ["big locked"]);
});
