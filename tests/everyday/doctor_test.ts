import assert from "node:assert/strict";
import { brokerAt } from "../support/broker.ts";
import { CANARY, exists, Home } from "../support/home.ts";

async function findings(home, args = "", options) {
  const { code, stdout } = await home.run(`--json doctor ${args}`, options);
  assert.ok(!stdout.includes(CANARY));
  const { findings, ok } = JSON.parse(stdout).result;
  assert.equal(code, ok ? 0 : 1);
  return findings.map(({ check, fix, fixed }) => `${check}: ${fixed ? "fixed" : fix}`);
}

Deno.test("doctor finds each fault with its mend, and --fix makes only the harmless ones", async () => {
  using home = new Home();
  assert.deepEqual([await findings(home), exists(home.root)], [[], false]);
  await home.set("fine");
  assert.equal(await home.ok("doctor"), "ok: nothing to mend\n");

  const past = brokerAt(home.root, { agent: "default-agent" });
  past.clock.now -= 200 * 86_400_000;
  await past.set("expired", CANARY, { ttlDays: 1 });
  await past.set("expiring", CANARY, { ttlDays: 202 });
  for (const name of ["stale", "unused"]) await past.set(name);
  await home.ok("get stale");
  await home.ok("secrets link human");
  await home.set("broken");
  home.editRoot("store/broken.age", (text) => `${text}x`);
  home.editRoot("audit.jsonl", (log) => log.replace("fine", "FINE"));
  home.write(".env", `A=gloves://fine\nB=gloves://gone\nC=gloves://fine#f\nAPI_KEY=${CANARY}\n`);
  home.write(".env.example", `API_KEY=${CANARY}`);
  Deno.removeSync(`${home.root}/.gitignore`);
  Deno.removeSync(`${home.root}/default-agent.agekey`);
  Deno.chmodSync(`${home.root}/broker.key`, 0o644);
  const found = await findings(home, "", { env: { PATH: home.path } });
  assert.deepEqual(found.map((it) => it.replace(/^(integrity): .*/, "$1")), [
    "modes: gloves doctor --fix",
    "layout: gloves doctor --fix",
    "keys: restore default-agent.agekey from a backup",
    "integrity",
    "audit: gloves audit verify",
    "programs: apt install pass",
    "programs: apt install gnupg",
    "programs: apt install bsdutils",
    "expiry: gloves secrets edit expired --ttl 30",
    "expiry: gloves secrets edit expiring --ttl 30",
    "stale: gloves secrets rotate stale",
    "unused: gloves revoke unused",
    "references: gloves set gone",
    "references: gloves set fine --field f",
    "plaintext: gloves import .env --rewrite",
  ]);

  Deno.chmodSync(home.root, 0o777);
  assert.deepEqual((await findings(home, "--fix")).slice(0, 3), [
    "modes: fixed",
    "layout: fixed",
    found[2],
  ]);
  assert.match((await findings(home))[0], /^keys/);
  assert.ok(exists(`${home.root}/store/expired.age`));
});
