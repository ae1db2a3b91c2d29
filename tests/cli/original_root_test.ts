import assert from "node:assert/strict";
import { CANARY, exec, Home, needs } from "../support/home.ts";
import { OriginalRoot } from "../support/original_root.ts";

Deno.test("a root of the original gloves opens whole", needs("age"), async () => {
  using home = new Home();
  const original = new OriginalRoot(home);
  const [shared, botA, botB] = [
    await original.key("default-agent"),
    await original.key("bot-a"),
    await original.key("bot-b"),
  ];
  home.editRoot("bot-a.agekey", (key) => `# made by hand\r\n\r\n${key}\r\n`);
  const counted = { access_count: 4, last_accessed: "2026-03-02T09:00:00.120Z" };
  const plain = await original.secret("svc/token", CANARY, [shared], counted);
  await original.secret("granted", "for two", [botA, botB], {
    created_by: "bot-a",
    recipients: ["bot-b", "bot-a"],
  });
  await original.secret("early", "one shared key", [shared], { created_by: "keyless" });
  await original.secret("unchecked", "no checksum", [shared], {
    checksum: "",
    expires_at: undefined,
  });
  await original.secret("a/b", "aliased", [shared], { id: "a//b" });
  await original.secret("Twin", "upper", [shared]);
  await original.secret("twin", "lower", [shared]);
  await original.secret("-dash", "dashed", [shared]);
  await original.secret("slash/", "slashed", [shared]);
  await original.secret("old", "expired", [shared], {
    expires_at: "2026-03-02T09:00:00Z",
    id: "../../outside",
  });
  const ciphertext = home.readRoot("store/svc/token.age");

  const { stdout, stderr } = await home.run("list");
  assert.match(stderr, /`-dash` is not a name .* now `_-dash`/);
  assert.equal(JSON.parse(stdout).length, 10);
  assert.deepEqual(JSON.parse(stdout).find(({ id }) => id === "svc/token"), {
    kind: "secret",
    ...plain,
  });
  for (
    const [args, value] of [
      ["get svc/token", CANARY],
      ["--agent bot-b get granted", "for two"],
      ["--agent keyless get early", "one shared key"],
      ["get unchecked", "no checksum"],
      ["get a/b", "aliased"],
      ["get Twin", "upper"],
      ["get twin", "lower"],
      ["get _-dash", "dashed"],
      ["get slash/_", "slashed"],
    ]
  ) assert.equal(await home.ok(args), value);
  await home.refused("get early", /unauthorized/);
  await home.refused("get old", /expired/);
  assert.equal(home.readRoot("store/svc/token.age"), ciphertext);
  assert.equal((await home.json("list")).find(({ id }) => id === "svc/token").access_count, 5);

  assert.deepEqual((await home.json("verify")).result.reaped, ["old"]);
  assert.match(await home.ok("audit verify"), /after 10 unchained/);
  assert.match(
    await home.ok("audit --limit 0"),
    /^2026-03-01T09:00:00\+00:00\tsecret_created\tsecret=svc\/token by=default-agent\n/,
  );

  await home.ok("--agent keyless secrets grant early --to bot-b");
  for (const agent of ["keyless", "bot-b"]) {
    const opened = await exec("age", ["-d", "-i", `${agent}.agekey`, "store/early.age"], {
      cwd: home.root,
    });
    assert.equal(opened.stdout, "one shared key");
  }
});

Deno.test(
  "what the original left damaged, or wrote later, can be adopted",
  needs("age"),
  async () => {
    using home = new Home();
    const original = new OriginalRoot(home);
    const key = await original.key("default-agent");
    await original.secret("sound", "sound value", [key]);
    await original.secret("half-granted", CANARY, [key], { checksum: "0".repeat(64) });
    await original.secret("garbled", CANARY, [key]);
    original.write("meta/garbled.json", "{");
    assert.equal(await home.ok("get sound"), "sound value");
    await original.secret("later", CANARY, [key]);
    for (const name of ["half-granted", "garbled", "later"]) {
      await home.refused(`get ${name}`, new RegExp(`gloves secrets adopt ${name}`));
      if (name === "garbled") await home.refused(`secrets adopt ${name}`, /pass --expose/);
      await home.ok(`secrets adopt ${name} ${name === "garbled" ? "--expose read" : ""}`);
      assert.equal(await home.ok(`get ${name}`), CANARY);
    }
    await home.ok("verify");
  },
);
