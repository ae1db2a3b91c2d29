import assert from "node:assert/strict";
import { decide, deny } from "../../src/core/decision.ts";
import { Secret } from "../../src/mod.ts";

const NOW = Date.parse("2026-06-01T00:00:00Z");
const SECRET = {
  id: "ns/a",
  owner: "agent",
  created_by: "ann",
  recipients: ["ann", "bob"],
  expires_at: null,
};
const acl = (paths, operations, agent = "ann") => ({
  source: "f",
  acl: { [agent]: { paths, operations } },
});

const CASES = [
  ["the creator reads", {}, "allow standing"],
  ["a grantee reads", { agent: "bob" }, "allow standing"],
  ["a stranger", { agent: "eve" }, "deny standing E201"],
  ["a missing secret", { secret: undefined }, "deny existence E300"],
  [
    "the very moment of expiry",
    { meta: { expires_at: "2026-06-01T00:00:00Z" } },
    "deny expiry E302",
  ],
  [
    "just before expiry",
    { meta: { expires_at: "2026-06-01T00:00:00.001000000Z" } },
    "allow standing",
  ],
  ["an expiry that cannot be read", { meta: { expires_at: "soon" } }, "deny expiry E302"],
  [
    "expiry, before standing",
    { agent: "eve", meta: { expires_at: "2020-01-01T00:00:00Z" } },
    "deny expiry E302",
  ],
  [
    "unsafe output, before standing",
    { agent: "eve", outputRefusal: deny("output", "E100", "") },
    "deny output E100",
  ],
  ["reading what is exposed to run", { meta: { expose: "run" } }, "deny exposure E200"],
  ["running what is exposed to run", { action: "run", meta: { expose: "run" } }, "allow standing"],
  [
    "running what is exposed to command",
    { action: "run", meta: { expose: "command" } },
    "deny exposure E200",
  ],
  [
    "an ACL's read includes run",
    { action: "run", policy: [acl(["ns/*"], ["read"])] },
    "allow standing",
  ],
  [
    "an ACL's run includes proxy",
    { action: "proxy", policy: [acl(["*"], ["run"])] },
    "allow standing",
  ],
  ["an ACL's run is not read", { policy: [acl(["*"], ["run"])] }, "deny acl E200"],
  [
    "an ACL's read is not write",
    { action: "write", policy: [acl(["*"], ["read"])] },
    "deny acl E200",
  ],
  ["a path outside the ACL", { policy: [acl(["other/*"], ["read"])] }, "deny acl E200"],
  [
    "the ACL, before existence",
    { secret: undefined, policy: [acl(["*"], ["read"], "bob")] },
    "deny acl E200",
  ],
  [
    "an agent named like an object's key",
    { agent: "constructor", policy: [acl(["*"], ["read"])] },
    "deny acl E200",
  ],
  [
    "a second layer only narrows",
    { policy: [acl(["x"], ["read"]), acl(["*"], ["read"])] },
    "deny acl E200",
  ],
  ["a grantee revokes", { agent: "bob", action: "revoke" }, "deny standing E200"],
  ["a grantee grants", { agent: "bob", action: "grant" }, "deny standing E100"],
  ["granting needs write", { action: "grant", policy: [acl(["*"], ["read"])] }, "deny acl E200"],
  ["listing", { action: "list", agent: "eve" }, "allow acl"],
];

for (const [what, { meta, ...question }, expected] of CASES) {
  Deno.test(`decision: ${what}`, () => {
    const usual = { agent: "ann", action: "read", name: "ns/a", policy: [], now: NOW };
    const { outcome, rule, code } = decide({
      ...usual,
      secret: { ...SECRET, ...meta },
      ...question,
    });
    assert.equal([outcome, rule, code].join(" ").trim(), expected);
  });
}

Deno.test("a Secret cannot be printed by accident", () => {
  const secret = new Secret("hunter2");
  const shown = [`${secret}`, JSON.stringify(secret), Deno.inspect(secret)];
  assert.deepEqual(shown, ["[redacted]", `"[redacted]"`, "[redacted]"]);
});
