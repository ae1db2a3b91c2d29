import assert from "node:assert/strict";
import { DAY_MS } from "../../src/core/time.ts";
import { brokerAt, rejects } from "../support/broker.ts";
import { CANARY, exists, filesUnder, Home } from "../support/home.ts";

Deno.test("a grant opens a secret to an agent, and ungrant closes it", async () => {
  using home = new Home();
  const [ann, bob] = [brokerAt(home.root), brokerAt(home.root, { agent: "bob" })];
  await ann.set("db");
  await rejects(bob.get("db"), "E201");
  assert.deepEqual([await ann.secrets.grant("db", "bob"), await ann.secrets.grant("db", "bob")], [
    true,
    false,
  ]);
  assert.equal(await bob.get("db"), CANARY);
  await rejects(bob.secrets.grant("db", "eve"), "E100", /can only be granted by its creator/);
  await rejects(bob.secrets.revoke("db"), "E200");
  await rejects(ann.secrets.ungrant("db", "ann"), "E100");
  assert.deepEqual(
    [await ann.secrets.ungrant("db", "bob"), await ann.secrets.ungrant("db", "bob")],
    [true, false],
  );
  await rejects(bob.get("db"), "E201");
  assert.deepEqual(
    home.events("access_denied").map(({ by, action, rule }) => `${by} ${action} ${rule}`),
    ["bob read standing", "bob grant standing", "bob revoke standing", "bob read standing"],
  );
});

Deno.test("an expired secret is refused, and only verify deletes it", async () => {
  using home = new Home();
  const ann = brokerAt(home.root);
  await ann.set("ns/old", CANARY, { ttlDays: 1 });
  await ann.set("kept");
  ann.clock.now += DAY_MS;
  await rejects(ann.get("ns/old"), "E302");
  await rejects(ann.set("ns/old"), "E301");
  assert.equal((await ann.secrets.list()).length, 2);
  using held = Deno.openSync(`${home.root}/store/ns/old.age`);
  assert.deepEqual(await ann.secrets.verify(), { checked: 2, reaped: ["ns/old"], problems: [] });
  const left = new Uint8Array(64).fill(1);
  held.readSync(left);
  assert.deepEqual(left, new Uint8Array(64), "the ciphertext is zeroed");
  assert.ok(!exists(`${home.root}/store/ns`));
  assert.equal(await ann.get("kept"), CANARY);
});

Deno.test("a release is all or nothing, and names everything that was refused", async () => {
  using home = new Home();
  const ann = brokerAt(home.root);
  await ann.set("a");
  const references = ["a", "x", "y"].map((name) => ({ name }));
  await rejects(ann.secrets.release({ references, use: "run" }), "E300", /`x`.*`y`/);
  assert.deepEqual([home.events("secret_accessed").length, home.events("access_denied").length], [
    0,
    2,
  ]);
});

Deno.test("using a secret counts, without rewriting its metadata", async () => {
  using home = new Home();
  const ann = brokerAt(home.root);
  await ann.set("a");
  const before = home.readRoot("meta/a.json");
  await Promise.all([ann.get("a"), ann.get("a"), ann.get("a", "run")]);
  const [{ access_count, last_accessed }] = await ann.secrets.list();
  assert.deepEqual([access_count, Date.parse(last_accessed)], [3, ann.clock.now]);
  assert.equal(home.readRoot("meta/a.json"), before);
  await ann.secrets.revoke("a");
  await ann.set("a");
  assert.equal((await ann.secrets.list())[0].access_count, 0);
});

Deno.test("no record, no secret", async () => {
  using home = new Home();
  const ann = brokerAt(home.root);
  await ann.set("a");
  Deno.removeSync(`${home.root}/audit.jsonl`);
  Deno.mkdirSync(`${home.root}/audit.jsonl`);
  await assert.rejects(ann.get("a"), /os error/);
  await assert.rejects(ann.set("b"), /os error/);
  Deno.removeSync(`${home.root}/audit.jsonl`);
  assert.deepEqual((await ann.secrets.list()).map(({ id }) => id), ["a"]);
});

const edit = (change) => (home) =>
  home.editRoot("meta/a.json", (json) => JSON.stringify({ ...JSON.parse(json), ...change }));
const copyFromOther = (...files) => (home) =>
  files.forEach((it) =>
    Deno.copyFileSync(
      `${home.root}/${it.replace("*", "other")}`,
      `${home.root}/${it.replace("*", "a")}`,
    )
  );

for (
  const [what, damage] of [
    ["a widened exposure", edit({ expose: "read" })],
    ["an added recipient", edit({ recipients: ["ann", "eve"] })],
    ["a later expiry", edit({ expires_at: null })],
    ["a stripped seal", edit({ mac: undefined })],
    ["garbled metadata", (home) => home.editRoot("meta/a.json", (json) => json.slice(0, 40))],
    ["a swapped ciphertext", copyFromOther("store/*.age")],
    ["another secret's files", copyFromOther("store/*.age", "meta/*.json")],
    ["a lost ciphertext", (home) => Deno.removeSync(`${home.root}/store/a.age`)],
    ["a symlink", (home) => {
      Deno.renameSync(`${home.root}/store/a.age`, `${home.path}/outside`);
      Deno.symlinkSync(`${home.path}/outside`, `${home.root}/store/a.age`);
    }],
  ]
) {
  Deno.test(`${what} is refused and reported, and blocks no other secret`, async () => {
    using home = new Home();
    const ann = brokerAt(home.root);
    await ann.set("a", CANARY, { expose: "run", ttlDays: 1 });
    await ann.set("other", "another value");
    damage(home);
    await rejects(ann.get("a", "run"), "E500");
    assert.equal(home.events("access_denied")[0].rule, "integrity");
    assert.equal((await ann.secrets.verify()).problems.length, 1);
    assert.equal(await ann.get("other"), "another value");
    assert.equal((await ann.secrets.list()).at(-1).id, "other");
  });
}

Deno.test("its creator can adopt a secret whose metadata is damaged or lost", async () => {
  using home = new Home();
  const [ann, bob] = [brokerAt(home.root), brokerAt(home.root, { agent: "bob" })];
  await ann.set("a", CANARY, { expose: "run" });
  await ann.secrets.grant("a", "bob");
  await rejects(ann.secrets.adopt("a"), "E100", /is sound/);
  edit({ mac: undefined })(home);
  await rejects(bob.secrets.adopt("a"), "E201");
  const { expose, recipients } = await ann.secrets.adopt("a");
  assert.deepEqual([expose, recipients], ["run", ["ann", "bob"]]);

  Deno.removeSync(`${home.root}/meta/a.json`);
  await rejects(ann.set("a"), "E301", /without its metadata/);
  assert.match((await ann.secrets.verify()).problems[0].reason, /lost its metadata/);
  await rejects(ann.secrets.adopt("a"), "E100", /limits on its use/);
  await ann.secrets.adopt("a", "read");
  assert.equal(await ann.get("a"), CANARY);
  await rejects(ann.secrets.adopt("nothing"), "E300");
});

Deno.test("a name has one spelling, and names cannot take each other's files", async () => {
  using home = new Home();
  const ann = brokerAt(home.root);
  for (const name of ["app/Key", "low", "a", "b.age/c"]) await ann.set(name);
  for (const name of ["app/key", "APP/KEY", "LOW"]) await rejects(ann.set(name), "E301", /by case/);
  for (const name of ["a.json/x", "a.age/x", "b"]) {
    await rejects(ann.set(name), "E301", /another name/);
  }
  await ann.secrets.revoke("app/Key");
  await ann.secrets.revoke("b.age/c");
  for (const name of ["APP/KEY", "b"]) await ann.set(name);
  assert.deepEqual((await ann.secrets.list()).map(({ id }) => id), ["APP/KEY", "a", "b", "low"]);
});

Deno.test("an ACL hides names from lists and from wildcards", async () => {
  using home = new Home();
  for (const name of ["a/x", "a/y", "b/x"]) await brokerAt(home.root).set(name);
  const acl = { ann: { paths: ["a/x", "b/*"], operations: ["list", "run"] } };
  const limited = brokerAt(home.root, { policy: [{ source: "f", acl }] });
  assert.deepEqual((await limited.secrets.list()).map(({ id }) => id), ["a/x", "b/x"]);
  assert.deepEqual(await limited.secrets.expand(["a/*", "c/*", "z"], "run"), [["a/x"], [], ["z"]]);
  await rejects(limited.set("b/new"), "E200");
});

for (const file of ["broker.key", "audit.key", "format"]) {
  Deno.test(`a root that has lost ${file} is refused, and no key is replaced`, async () => {
    using home = new Home();
    await brokerAt(home.root).set("a");
    const saved = Deno.readFileSync(`${home.root}/${file}`);
    Deno.removeSync(`${home.root}/${file}`);
    await rejects(brokerAt(home.root).get("a"), "E500", new RegExp(file));
    home.write(`${home.root}/${file}`, saved);
    assert.equal(await brokerAt(home.root).get("a"), CANARY);
  });
}

Deno.test("a root of a newer format is refused, untouched", async () => {
  using home = new Home();
  home.write(`${home.root}/format`, "2\n");
  await rejects(brokerAt(home.root).initialize(), "E100", /newer/);
  await rejects(brokerAt(home.root).set("a"), "E100", /newer/);
  assert.deepEqual([...filesUnder(home.root)], [`${home.root}/format`]);
});

Deno.test("the cache is only a cache: lost, garbled or misplaced, it is made again", async () => {
  using home = new Home();
  const ann = brokerAt(home.root);
  await ann.set("a");
  await ann.set("other", "a longer value than the first one is");
  for (const name of ["a", "other"]) await ann.get(name);
  const entry = `${home.root}/cache/a.enc`;
  for (
    const damage of [
      () => Deno.removeSync(entry),
      () => home.write(entry, "?"),
      () => copyFromOther("cache/*.enc")(home),
    ]
  ) {
    damage();
    assert.equal(await ann.get("a"), CANARY);
    const remade = home.readRoot("cache/a.enc");
    assert.equal(await ann.get("a"), CANARY);
    assert.equal(home.readRoot("cache/a.enc"), remade);
  }
  for (const file of ["store/a.age", "meta/a.json"]) Deno.removeSync(`${home.root}/${file}`);
  await ann.secrets.verify();
  await ann.secrets.revoke("other");
  assert.ok(!exists(`${home.root}/cache`));
});
