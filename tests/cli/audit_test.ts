import assert from "node:assert/strict";
import { GLOVES, Home, text } from "../support/home.ts";

Deno.test("audit filters by secret, agent, time and count", async () => {
  using home = new Home();
  await home.set("prod/db");
  await home.set("dev/db");
  await home.refused("--agent eve get prod/db", /unauthorized/);
  const events = async (flags) =>
    (await home.json(`audit ${flags}`)).result.entries.map((it) => it.event);
  assert.deepEqual(await events("--secret prod/*"), ["secret_created", "access_denied"]);
  assert.deepEqual(await events("--secret prod/db --limit 1"), ["access_denied"]);
  assert.deepEqual(await events("--secret dev/db --since 1h --limit 0"), ["secret_created"]);
  assert.deepEqual(await events("--since 2999-01-01"), []);
  assert.match(
    await home.ok("audit --by eve"),
    /^\S+\+00:00\taccess_denied\tsecret=prod\/db by=eve action=read rule=standing code=E201\n$/,
  );
  await home.refused("audit --since yesterday", /duration or a time/, { code: 2 });
  await home.refused("audit --limit many", /whole number/, { code: 2 });
});

Deno.test("text in a record cannot drive the terminal or forge a line", async () => {
  using home = new Home();
  await home.ok(["request", "key", "--reason", "x\x1b[2J\n\u202e\u009b by=root"]);
  for (const args of ["audit", "audit --json"]) {
    assert.match(await home.ok(args), /^[\t\n -~]+$/);
  }
  assert.match(await home.ok("audit"), /reason="x\\u001b\[2J\\n\\u202e\\u009b by=root"/);
});

Deno.test("audit --follow prints records as they come", async () => {
  using home = new Home();
  await home.set("first");
  const args = ["audit", "--follow", "--json", "--secret", "*"];
  const child = new Deno.Command(GLOVES, {
    args,
    cwd: home.path,
    env: home.env,
    clearEnv: true,
    stdout: "piped",
  }).spawn();
  let seen = "";
  for await (const chunk of child.stdout) {
    if (seen === "") await home.set("second");
    seen += text(chunk);
    if (/second.*\n/.test(seen)) break;
  }
  child.kill();
  await child.status;
  assert.deepEqual(seen.trimEnd().split("\n").map((line) => JSON.parse(line).secret_id), [
    "first",
    "second",
  ]);
});

Deno.test("a checkpoint is accepted by both verify commands, and tampering fails them", async () => {
  using home = new Home();
  await home.set("a");
  const checkpoint = await home.ok("audit checkpoint");
  home.write("kept.json", checkpoint);
  home.write("envelope.json", await home.ok("audit checkpoint --json"));
  assert.match(await home.ok("audit verify --checkpoint kept.json"), /matching the checkpoint/);
  await home.ok("audit verify --checkpoint -", { stdin: checkpoint });
  await home.ok("verify --checkpoint envelope.json");
  await home.refused("audit verify --checkpoint -", /not a checkpoint/, { stdin: "{}" });
  home.editRoot("audit.jsonl", (log) => log.replace("secret_created", "secret_revoked"));
  for (const args of ["audit verify", "verify --checkpoint kept.json"]) {
    await home.refused(args, /E500.*line 1: record 1 edited/);
  }
});
