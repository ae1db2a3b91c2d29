import assert from "node:assert/strict";
import fc from "fast-check";
import { normalize } from "pathe";
import { isPattern, isSecretName, matches, parseSecretName } from "../../src/core/names.ts";
import { formatReference, parseReference } from "../../src/core/reference.ts";

const SEEDED = { seed: 20261218, numRuns: 2000 };
const nearName = fc.string({ unit: fc.constantFrom(..."abA1._-//*# \né"), maxLength: 10 });
const segment = fc.stringMatching(/^[abA_][ab1_-]{0,2}$/);
const name = fc.array(segment, { minLength: 1, maxLength: 4 }).map((parts) => parts.join("/"));

for (
  const [input, message] of [
    ["", /invalid name/],
    ["a".repeat(129), /invalid name/],
    ["../db", /traversal is not allowed/],
    ["/db", /traversal is not allowed/],
    ["my key", /invalid character in name/],
    ["db\n", /invalid character in name/],
    ["-db", /invalid name/],
    ["a//b", /invalid name/],
    ["a/./b", /invalid name/],
    ["./a", /invalid name/],
    ["a/", /invalid name/],
  ]
) {
  Deno.test(`${JSON.stringify(input.slice(0, 12))} is no name`, () => {
    assert.throws(() => parseSecretName(input), { code: "E101", message });
  });
}

Deno.test("a name is its own normal form as a path, stays below its folder, and is no option", () => {
  let accepted = 0;
  fc.assert(
    fc.property(nearName, (input) => {
      if (!isSecretName(input)) return;
      accepted++;
      assert.equal(normalize(`/root/${input}`), `/root/${input}`);
      assert.doesNotMatch(input, /^-|\/$|\s/);
    }),
    SEEDED,
  );
  assert.ok(accepted > 100);
});

Deno.test("a pattern matches by whole segments", () => {
  fc.assert(
    fc.property(name, name, (a, b) => {
      const [outer, inner] = [a.split("/"), b.split("/")];
      const below = inner.length > outer.length && outer.every((part, i) => part === inner[i]);
      assert.equal(matches(`${a}/*`, b), below);
      assert.equal(matches(a, b), a === b);
      assert.ok(matches("*", b) && matches(`${a}/*`, `${a}/${b}`));
      assert.ok(!matches(`${a}/*`, a) && !matches(`${a}/*`, `${a}x/${b}`));
    }),
    SEEDED,
  );
});

Deno.test("a star is a pattern only alone or as the last segment", () => {
  fc.assert(
    fc.property(name, name, (a, b) => {
      assert.ok(isPattern(a) && isPattern(`${a}/*`));
      assert.deepEqual([`${a}*`, `*/${a}`, `${a}/*/${b}`, `${a}/**`, "/*"].filter(isPattern), []);
    }),
    SEEDED,
  );
});

Deno.test("a reference reads back as it was written", () => {
  fc.assert(
    fc.property(name, fc.option(segment, { nil: undefined }), (name, field) => {
      const reference = field === undefined ? { name } : { name, field };
      assert.deepEqual(parseReference(formatReference(reference)), reference);
    }),
    SEEDED,
  );
  assert.throws(() => parseReference("gloves://a#b#c"), { code: "E101" });
});
