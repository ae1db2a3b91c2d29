import assert from "node:assert/strict";
import { brokerAt, rejects } from "../support/broker.ts";
import { Home } from "../support/home.ts";

async function logOf(home, count) {
  const ann = brokerAt(home.root);
  for (let i = 1; i <= count; i++) await ann.audit.recordCommand("step", String(i));
  return ann;
}

const editLines = (home, change) =>
  home.editRoot(
    "audit.jsonl",
    (log) => change(log.trimEnd().split("\n")).map((it) => `${it}\n`).join(""),
  );

const FORGED = `{"timestamp":"2026-03-01T09:00:00Z","event":"secret_accessed","by":"eve"}`;

for (
  const [what, change, place] of [
    ["an edited record", (l) => l.with(2, l[2].replace("ann", "bob")), /^line 3: record 3 edited/],
    [
      "a record made longer",
      (l) => l.with(0, l[0].replace("ann", "anna")),
      /^line 1: record 1 edited/,
    ],
    ["an edited last record", (l) => l.with(4, l[4].replace("ann", "bob")), /^line 5: .*edited/],
    [
      "a last record made longer",
      (l) => l.with(4, l[4].replace("ann", "anna")),
      /^line 5: .*edited/,
    ],
    ["a removed record", (l) => l.toSpliced(1, 1), /^before line 2: record 2 missing/],
    ["a removed first record", (l) => l.slice(1), /^before line 1: record 1 missing/],
    ["swapped records", (l) => [l[0], l[2], l[1], l[3], l[4]], /line 3: record 2 is out of order/],
    ["a repeated record", (l) => [...l, l[1]], /line 6: record 2 is out of order, or repeated/],
    ["a cut-off end", (l) => l.slice(0, 3), /line [34]: .*records 4-5/],
    ["an emptied log", () => [], /records 1-5/],
    ["an inserted line", (l) => l.toSpliced(2, 0, FORGED), /^line 3: added/],
    ["an appended line", (l) => [...l, FORGED], /^line 6: added/],
    [
      "links stripped from the start",
      (l) => l.with(0, l[0].replace(/,"seq".*/, "}")),
      /^line 1: record 1 edited/,
    ],
  ]
) {
  Deno.test(`audit verify names ${what}, and later records do not hide it`, async () => {
    using home = new Home();
    const ann = await logOf(home, 5);
    assert.deepEqual(await ann.audit.verify({}), {
      records: 5,
      prefix_lines: 0,
      notes: [],
      problems: [],
    });
    editLines(home, change);
    assert.match((await ann.audit.verify({})).problems.join("\n"), place);
    await logOf(home, 2);
    assert.match((await ann.audit.verify({})).problems.join("\n"), place);
    const from = home.events().at(-1).seq;
    assert.deepEqual((await ann.audit.verify({ from })).problems, []);
  });
}

Deno.test("a line torn by a crash is recovered and noted, and never reads as a record", async () => {
  using home = new Home();
  const ann = await logOf(home, 2);
  home.editRoot("audit.jsonl", (log) => log + FORGED);
  const { notes, problems } = await ann.audit.verify({});
  assert.deepEqual([notes, problems], [["line 3: torn by a crash, and recovered"], []]);
  const { entries } = await ann.audit.after({}, 0);
  assert.deepEqual(entries.map(({ event }) => event), [
    "command_executed",
    "command_executed",
    "audit_sealed",
  ]);
});

Deno.test("an acknowledged record cut in half is not taken for a crash", async () => {
  using home = new Home();
  const ann = await logOf(home, 3);
  home.editRoot("audit.jsonl", (log) => log.slice(0, -30));
  assert.match((await ann.audit.verify({})).problems[0], /^line 3: record 3 edited, or cut short/);
});

Deno.test("a head that a crash left behind the log is no fault", async () => {
  using home = new Home();
  const ann = await logOf(home, 1);
  const head = home.readRoot("audit.head");
  await logOf(home, 2);
  home.editRoot("audit.head", () => head);
  await logOf(home, 1);
  assert.deepEqual(await ann.audit.verify({}), {
    records: 4,
    prefix_lines: 0,
    notes: [],
    problems: [],
  });
});

Deno.test("deleting the head does not hide a cut", async () => {
  using home = new Home();
  const ann = await logOf(home, 3);
  editLines(home, (lines) => lines.slice(0, 1));
  Deno.removeSync(`${home.root}/audit.head`);
  assert.match((await ann.audit.verify({})).problems[0], /audit.head was lost/);
});

Deno.test("the original's lines are a prefix, which cannot change afterwards", async () => {
  using home = new Home();
  home.write(`${home.root}/audit.jsonl`, `${FORGED}\n${FORGED}`);
  const ann = await logOf(home, 1);
  assert.deepEqual(await ann.audit.verify({}), {
    records: 2,
    prefix_lines: 2,
    notes: [],
    problems: [],
  });
  assert.equal((await ann.audit.last({ by: "eve" }, 9)).entries.length, 2);
  editLines(home, (lines) => lines.slice(1));
  assert.match((await ann.audit.verify({})).problems[0], /^line 1: unchained, and edited/);
  editLines(home, (lines) => lines.slice(1));
  assert.match((await ann.audit.verify({})).problems[0], /removed/);
});

Deno.test("only a checkpoint shows that log and head were both put back", async () => {
  using home = new Home();
  const ann = await logOf(home, 2);
  const old = ["audit.jsonl", "audit.head"].map((file) => [file, home.readRoot(file)]);
  await logOf(home, 2);
  const checkpoint = await ann.audit.checkpoint();
  await logOf(home, 1);
  assert.deepEqual((await ann.audit.verify({ checkpoint })).problems, []);

  for (const [file, content] of old) home.editRoot(file, () => content);
  assert.deepEqual((await ann.audit.verify({})).problems, []);
  assert.match(
    (await ann.audit.verify({ checkpoint })).problems[0],
    /before the checkpoint's record 4/,
  );
  for (const command of ["other", "history"]) await ann.audit.recordCommand(command, null);
  assert.match(
    (await ann.audit.verify({ checkpoint })).problems[0],
    /not the one in the checkpoint/,
  );

  await rejects(ann.audit.verify({ checkpoint: { ...checkpoint, seq: 1 } }), "E500", /was changed/);
  await rejects(
    brokerAt(`${home.path}/other`).audit.verify({ checkpoint }),
    "E500",
    /another audit key/,
  );
});

Deno.test("reading from either end gives the same records, across chunks and long lines", async () => {
  using home = new Home();
  const lines = Array.from(
    { length: 3000 },
    (_, n) =>
      JSON.stringify({
        ...JSON.parse(FORGED),
        n,
        pad: "é".repeat(n % 1000 === 7 ? 90_000 : n % 400),
      }),
  );
  home.write(`${home.root}/audit.jsonl`, `${lines.join("\n")}\n{"torn`);
  const { audit } = brokerAt(home.root);
  const forward = [];
  for (let page = { cursor: 0, more: true }; page.more;) {
    page = await audit.after({}, page.cursor);
    forward.push(...page.entries.map(({ n }) => n));
  }
  assert.deepEqual(forward, [...lines.keys()]);
  assert.deepEqual((await audit.last({}, 9999)).entries.map(({ n }) => n), forward);
  assert.deepEqual((await audit.last({}, 2)).entries.map(({ n }) => n), [2998, 2999]);
});
