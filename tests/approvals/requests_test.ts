import assert from "node:assert/strict";
import { createPublicKey, verify } from "node:crypto";
import { ask, editRequests, lease, refusedOnRecord } from "../support/approvals.ts";
import { bytes, CANARY, exists, Home } from "../support/home.ts";
import { until } from "../support/until.ts";

async function guarded(...names) {
  const home = new Home();
  for (const name of names) await home.set(name, CANARY, "--approval");
  return home;
}

const firstOpen = (home) => until(async () => (await home.json("requests list"))[0]);

Deno.test("requests print as the original's did, in both spellings", async () => {
  using home = await guarded("a");
  await home.set("free");
  assert.equal(await home.ok("status free"), `"fulfilled"\n`);
  assert.equal(await home.ok("status unknown"), `"fulfilled"\n`);
  await home.refused("secrets status a", /E300[^]*gloves request a/);
  const { command, result } = await home.json("request a --reason why --task T-1");
  assert.deepEqual([command, result.secret, result.status], ["request", "a", "pending"]);
  const [listed] = JSON.parse(await home.ok("req list"));
  assert.deepEqual(await home.json("list --pending"), [listed]);
  assert.deepEqual(
    [listed.kind, listed.id, listed.pending, listed.use, listed.task, listed.expires_at],
    ["pending", result.request_id, true, "read", "T-1", result.expires_at],
  );
  const denied = JSON.parse(
    await home.ok(["--agent", "human", "requests", "deny", ` ${listed.id.toUpperCase()}`]),
  );
  assert.deepEqual(
    [denied.action, denied.request_id, denied.status, denied.denied_by, "signature" in denied],
    ["denied", listed.id, "denied", "human", false],
  );
  assert.deepEqual((await home.json("secrets status a")).result, { secret: "a", status: "denied" });
  await refusedOnRecord(home, "get a", /forbidden/, "read approval");
  await home.refused(`approve ${listed.id}`, /request is not pending/);
  await home.refused("requests approve nonsense", /E102/);
  await home.refused(`requests deny ${crypto.randomUUID()}`, /E102/);
  await home.refused("--agent other status a", /needs approval/);

  const again = await ask(home, "a");
  assert.equal(await home.ok("status a"), `"pending"\n`);
  const { stdout, stderr } = await home.run(`requests approve ${again}`);
  assert.deepEqual([JSON.parse(stdout).action, JSON.parse(stdout).pending], ["approved", false]);
  assert.match(stderr, /warning: self-approval/);
  assert.equal(home.events("request_approved")[0].self_approved, true);
  const all = await home.json("list");
  assert.deepEqual(all.map((it) => it.status ?? it.kind), [
    "secret",
    "secret",
    "denied",
    "fulfilled",
  ]);
});

Deno.test("a repeat joins the open request, and a flood is limited for that agent", async () => {
  using home = new Home();
  home.config("[approvals]\nmax_open_requests = 2");
  const ids = await Promise.all(["a b", "b a", "a b a", "a b"].map((names) => ask(home, names)));
  assert.equal(new Set(ids).size, 1);
  assert.notEqual(await ask(home, "a b --use run"), ids[0]);
  await refusedOnRecord(home, "request c --reason why", /too many open requests/, "request flood");
  await ask(home, "c --agent other");
  await home.ok(`deny ${ids[0]}`);
  await ask(home, "c");
});

Deno.test("bad input to request is refused, and files nothing", async () => {
  using home = new Home();
  for (
    const [args, message, code] of [
      [["a"], /--reason is required/, 2],
      [["a", "--reason", " "], /reason is empty/],
      [["a", "--reason", "é".repeat(2049)], /limit of 4 KiB/],
      [["../a", "--reason", "r"], /E101/],
      [["a", "--reason", "r", "--for", "soon"], /--for must be a duration/, 2],
      [["a", "--reason", "r", "--uses", "0"], /1 or more/, 2],
      [["a", "--reason", "r", "--wait", "30"], /--wait must be a duration/, 2],
      [["a", "--reason", "r", "--allowlist", "a,,b"], /--allowlist has an entry/],
    ]
  ) await home.refused(["request", ...args], message, { code });
  assert.equal(await home.ok("requests list"), "[]\n");
});

Deno.test("allow and block lists, and the ACL, decide who may ask and approve", async () => {
  using home = new Home();
  const id = await ask(home, "prod/db");
  const env = { GLOVES_REQUEST_BLOCKLIST: "x, prod/*" };
  const refused = (args, message, recorded, options) =>
    refusedOnRecord(
      home,
      args.replace("request", "request --reason r"),
      message,
      recorded,
      options,
    );
  await refused(
    "request prod/a --allowlist dev/*",
    /is blocked for request/,
    "request request-list",
    { env },
  );
  await refused(
    "request a --allowlist dev/*",
    /is not allowlisted for request/,
    "request request-list",
  );
  await refused(`approve ${id}`, /is blocked for request/, "approve request-list", { env });
  await home.ok("request prod/a --reason r --blocklist y", { env });
  home.config(`[approvals]\nrequest_blocklist = ["prod/z"]
[secrets.acl.default-agent]\npaths = ["prod/*"]\noperations = ["request", "deny"]`);
  await refused("request prod/z --blocklist y", /is blocked/, "request request-list");
  await refused("request prod/a dev/a", /on `dev\/a`/, "request acl");
  await refused(`approve ${id}`, /forbidden/, "approve acl");
  await refused("status prod/db", /forbidden/, "status acl");
  assert.deepEqual(await home.json("list"), []);
  assert.equal(await home.ok(`deny ${id}`, { env }), "denied\n");
});

Deno.test("the original's signatures verify, ours verify its way, and a bad record blocks no other", async () => {
  using home = new Home();
  const own = await ask(home, "own");
  const [record] = JSON.parse(home.readRoot("pending.json"));
  const { id, secret_name, requested_by, reason, requested_at, expires_at } = record;
  const x = Uint8Array.from(record.verifying_key).toBase64({
    alphabet: "base64url",
    omitPadding: true,
  });
  const key = createPublicKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", x } });
  const signed = JSON.stringify({
    id,
    secret_name,
    requested_by,
    reason,
    requested_at,
    expires_at,
  });
  assert.ok(verify(null, bytes(signed), key, Uint8Array.from(record.signature)));

  const vector = {
    id: "0b1f6c1e-5d2a-4c77-9a10-3e8f2b7d4a55",
    secret_name: "prod/db",
    requested_by: "bot-a",
    reason: "schema fix",
    requested_at: "2026-03-01T09:00:00.123456789Z",
    expires_at: "2026-03-02T09:00:00.123456789Z",
    signature: [...Uint8Array.fromHex(
      "141b08bca14dfabbd3ae6ac9c8f6b976da9cd9d80766bfea4dc0f47b99abe82a" +
        "d33d1c774a0c8172f4de550e0306165e332c4c63d5bc3c028b4cfa3675d76507",
    )],
    verifying_key: [
      ...Uint8Array.fromHex("ea4a6c63e29c520abef5507b132ec5f9954776aebebe7b92421eea691446d22c"),
    ],
    status: "pending",
  };
  editRequests(home, (records) => records.unshift(vector, null));
  // Its signature matches the key inside it, which counts for nothing.
  const { stdout, stderr } = await home.run("list");
  assert.deepEqual(JSON.parse(stdout).map(({ id }) => id), [own]);
  assert.match(stderr, /record 1 of pending.json[^]*record 2 of/);
  await home.refused("verify", /record 1 of pending.json/);
  home.write(`${home.root}/bot-a.signing.key`, new Uint8Array(32).fill(7));
  assert.equal(await home.ok("--agent bot-a status prod/db"), `"expired"\n`);
  assert.equal(JSON.parse(home.readRoot("pending.json"))[0].status, "expired");

  editRequests(home, (records) => records[2].terms.names.push("more"));
  await home.refused(`approve ${own}`, /integrity check failed/);
  home.write(`${home.root}/pending.json`, "[{");
  await home.refused("request a --reason r", /pending.json in the root is damaged/);
  assert.equal(await home.ok("list"), "[]\n");
});

Deno.test("[approvals] matches names and tags, less exemptions", async () => {
  using home = new Home();
  home.config(
    `[approvals]\nrequire = ["prod/*"]\nrequire_tags = ["pci"]\nexempt = ["prod/url", "own"]
exempt_tags = ["public"]\nexempt_agents = ["ci"]\ndefault_lease = "5m"`,
  );
  for (
    const [name, flags, decision] of [
      ["prod/db", "", "needs-approval"],
      ["card", "--tag x --tag pci", "needs-approval"],
      ["own", "--approval", "needs-approval"],
      ["prod/url", "", "allow"],
      ["prod/cdn", "--tag public", "allow"],
      ["prod/ci", "--agent ci", "allow"],
      ["dev/db", "--tag x", "allow"],
    ]
  ) {
    await home.ok(`set ${name} --generate ${flags}`);
    const { code, stdout } = await home.run(
      `access check ${name} ${flags.startsWith("--agent") ? flags : ""}`,
    );
    assert.deepEqual(
      [stdout.split("\n")[0], code],
      [decision, decision === "allow" ? 0 : 75],
      name,
    );
  }
  await lease(home, "prod/db");
  const [{ granted_at, expires_at }] = (await home.json("leases list")).result.leases;
  assert.equal(Date.parse(expires_at) - Date.parse(granted_at), 300_000);
  await lease(home, "prod/db --agent stranger");
  await home.refused("--agent stranger get prod/db", /unauthorized/);
});

Deno.test("a one-use lease serves one of many racing callers", async () => {
  using home = await guarded("a");
  const id = await lease(home, "a", "--uses 1");
  assert.match(
    await home.ok("leases list"),
    new RegExp(`^${id}\tdefault-agent\ta\tread\t.*used 0 of 1\tactive\n$`),
  );
  const results = await Promise.all(Array.from({ length: 10 }, () => home.run("get a")));
  assert.deepEqual(results.map(({ stdout }) => stdout).filter(Boolean), [CANARY]);
  assert.deepEqual([home.events("secret_accessed").length, home.events("access_denied").length], [
    1,
    9,
  ]);
  assert.equal(await home.ok("leases list"), "");
  assert.match(await home.ok("leases list --all"), /used up/);
});

Deno.test("run asks, exits 75 or waits, and starts nothing before approval", async () => {
  using home = await guarded("a", "b");
  const run = (flags) => `run --env A=gloves://a --env B=gloves://b ${flags} -- touch started`;
  await home.refused(run(""), /approval is needed[^]*--reason/, { code: 75 });
  await home.refused(run("--dry-run"), /approval is needed/, { code: 75 });
  await home.refused(run("--wait"), /--wait needs --reason/, { code: 125 });
  const { stderr } = await home.refused(`--json ${run("--reason deploy")}`, /Tell the human/, {
    code: 75,
  });
  const { request_id } = JSON.parse(stderr).approval;
  const { id, names, use, program } = await firstOpen(home);
  assert.deepEqual([id, names, use, program], [request_id, ["a", "b"], "run", "touch"]);
  await home.refused(run("--reason deploy --wait 1s"), new RegExp(`approve ${id}`), { code: 75 });
  await home.ok(`deny ${id}`);

  const denied = home.refused(run("--reason again --wait"), /was denied/, { code: 125 });
  await home.ok(`deny ${(await firstOpen(home)).id}`);
  await denied;
  assert.ok(!exists(`${home.path}/started`));
  const waiting = home.ok(run("--reason please --wait 5m"));
  await home.ok(`approve ${(await firstOpen(home)).id}`);
  await waiting;
  assert.ok(exists(`${home.path}/started`));
  await home.refused("get a", /no lease for `read` use/);
});

Deno.test("request --wait ends with the decision, and a supplied secret serves a waiting run", async () => {
  using home = new Home();
  const waiting = home.ok("request --wait a --reason r");
  await home.ok(`approve ${(await firstOpen(home)).id} --stdin --expose read`, { stdin: CANARY });
  assert.match(await waiting, /created for secret a\napproved\n$/);
  assert.equal(await home.ok("get a"), CANARY);

  const run = home.ok("run --env B=gloves://b --reason r --wait printenv B");
  const { id } = await firstOpen(home);
  await home.refused(`approve ${id} --stdin`, /value is empty/, { stdin: "" });
  await home.ok(`approve ${id} --stdin`, { stdin: CANARY });
  assert.equal(await run, "[REDACTED:b]\n");
  await home.refused(`approve ${await ask(home, "b")} --stdin`, /already exists/, { stdin: "x" });
});

Deno.test("a limit on a supplied secret binds it, and with none the human is told so", async () => {
  using home = new Home();
  const supply = async (args) =>
    (await home.run(`approve ${await ask(home, args)} --stdin`, { stdin: CANARY })).stderr;
  assert.match(await supply("free --use run"), /^note: stored free .* needs no lease\nwarning/);
  assert.match(await supply("once --use run --uses 1"), /needs a lease\n.*once, until/);
  await home.ok("run --env A=gloves://once true");
  await home.refused("run --env A=gloves://once true", /used up/, { code: 75 });
  await home.ok(`deny ${await ask(home, "refused")}`);
  await home.refused("get refused", /was denied/);
});

Deno.test("a request with its terms cut out does not pass for the original's", async () => {
  using home = await guarded("a");
  const id = await ask(home, "a --use run --uses 1");
  await refusedOnRecord(home, `approve ${id} --use read`, /can only narrow/, "approve request");
  editRequests(home, ([record]) => delete record.terms && delete record.terms_signature);
  await refusedOnRecord(home, `approve ${id}`, /was edited/, "approve request");
});
