import assert from "node:assert/strict";
import dotenv from "dotenv";
import fc from "fast-check";
import { GlovesError } from "../../src/core/errors.ts";
import { parseEnvFile } from "../../src/dotenv/mod.ts";

function parse(text: string) {
  const { entries, warnings } = parseEnvFile(new TextEncoder().encode(text), ".env");
  return { entries: entries.map(({ name, value, line }) => ({ name, value, line })), warnings };
}
const variables = (text: string): Record<string, string> =>
  Object.fromEntries(parse(text).entries.map(({ name, value }) => [name, value]));

const PEM = "-----BEGIN KEY-----\nMIIcanary\nAB==\n-----END KEY-----";

const ordinary = [
  ["no final newline", "A=1\nB=2", { A: "1", B: "2" }],
  ["CRLF and CR", "A=1\r\nB=2\rC=3\r\n", { A: "1", B: "2", C: "3" }],
  ["export", "export A=1\nexport=2\nexport_B=3", { A: "1", export: "2", export_B: "3" }],
  ["space round =", " A = 1 2 \n\tB\t=\t' 3 '", { A: "1 2", B: " 3 " }],
  ["a colon for =", "a.b-c: 1", { "a.b-c": "1" }],
  ["comments", '# A=0\nA=1 # one\nB="#2" # "two"\nC= # none', { A: "1", B: "#2", C: "" }],
  ["empty values", "A=\nB=''\nC=\"\"", { A: "", B: "", C: "" }],
  ["three kinds of quote", "A='\"'\nB=\"`\"\nC=`'`", { A: '"', B: "`", C: "'" }],
  ["escapes", "A=\"1\\r\\n2\"\nB='1\\n2'\nC=1\\n2", { A: "1\r\n2", B: "1\\n2", C: "1\\n2" }],
  ["a PEM key", `A="${PEM.replaceAll("\n", "\r\n")}"\nB=2`, { A: PEM, B: "2" }],
  ["a path that ends in a backslash", "A='C:\\dir\\'\nB='2'", { A: "C:\\dir\\", B: "2" }],
  ["unquoted JSON and padding", 'A={"a":"b"}\nB=YQ==', { A: '{"a":"b"}', B: "YQ==" }],
  ["a literal $", "A='${B}'\nC=5$", { A: "${B}", C: "5$" }],
] as const;

for (const [what, text, expected] of ordinary) {
  Deno.test(`reads ${what} as the dotenv package does`, () => {
    assert.deepEqual(variables(text), expected);
    assert.deepEqual({ ...dotenv.parse(text) }, expected);
    assert.deepEqual(parse(text).warnings, []);
  });
}

Deno.test("agrees with the dotenv package on generated files", () => {
  const textOf = (characters: string): fc.Arbitrary<string> =>
    fc.string({ unit: fc.constantFrom(...characters), maxLength: 12 });
  const space = fc.constantFrom("", " ", " \t");
  const value = fc.oneof(
    textOf("abn1 =$/:\\é😀"),
    ...['"', "'", "`"].map((quote) =>
      textOf("abnr #=$\\é").chain((inner) =>
        fc.constantFrom(`${inner} `, `${inner}\nx`, `${inner}x${quote === '"' ? "'" : '"'}x`)
      ).map((inner) => quote + inner + quote)
    ),
  );
  const assignment = fc.tuple(
    fc.constantFrom("", "  ", "export "),
    fc.stringMatching(/^[A-C][\w.]{0,2}$/),
    space,
    fc.constant("="),
    space,
    value,
    fc.constantFrom("", " ", " # note"),
  ).map((parts) => parts.join(""));
  const line = fc.oneof(assignment, assignment, fc.constantFrom("", "  ", "# A=1"));
  fc.assert(
    fc.property(fc.array(line), fc.constantFrom("\n", "\r\n", "\r"), (lines, lineEnd) => {
      const text = lines.join("\n").replaceAll("\n", lineEnd);
      assert.deepEqual(variables(text), { ...dotenv.parse(text) });
    }),
    { seed: 20260, numRuns: 1000 },
  );
});

Deno.test("keeps duplicates in order, with their lines, and warns", () => {
  assert.deepEqual(parse('A="1\n1"\n\nA=2'), {
    entries: [{ name: "A", value: "1\n1", line: 1 }, { name: "A", value: "2", line: 4 }],
    warnings: [".env line 4: A is also set on line 1; the last value wins"],
  });
});

Deno.test("a reference to a field draws no warning", () => {
  assert.deepEqual(parse("A=gloves://db/login#user # note"), {
    entries: [{ name: "A", value: "gloves://db/login#user", line: 1 }],
    warnings: [],
  });
});

const ambiguous = [
  ["a#b", "canary#b", "canary#b", /`#`/],
  ["a leading #", "#canary", "#canary", /`#`/],
  ["${VAR}", "${canary}", "${canary}", /`\$`/],
  ["$VAR in double quotes", '"$canary"', "$canary", /`\$`/],
  ["an escaped quote", '"canary\\"b"', 'canary\\"b', /backslash/],
  ["inner quotes", '"{"canary":"#fff"}"', '{"canary":"#fff"}', /own kind of quote/],
  ["a quote that swallows a line", '"canary\nB=2"', "canary\nB=2", /NAME=value/],
  ["typographic quotes", "“canary”", "“canary”", /typographic/],
] as const;

for (const [what, written, value, warning] of ambiguous) {
  Deno.test(`warns of ${what} by line and variable`, () => {
    const { entries, warnings } = parse(`# note\nKEY=${written}`);
    assert.deepEqual(entries, [{ name: "KEY", value, line: 2 }]);
    assert.equal(warnings.length, 1);
    assert.match(warnings[0], /^\.env line 2: KEY /);
    assert.match(warnings[0], warning);
    assert.doesNotMatch(warnings[0], /canary/);
  });
}

const refusals = [
  ["a line with no =", "canary", /expected NAME=value/],
  ["a line with no name", "=canary", /expected NAME=value/],
  ["a name with a space", "MY KEY=canary", /expected NAME=value/],
  ["a bare export", "export canary", /expected NAME=value/],
  ["an unclosed quote", 'KEY="canary\nB="2"', /value of KEY is not closed/],
  ["text after a quote", "KEY='canary' more", /value of KEY is not closed/],
  ["a PEM key without quotes", `KEY=${PEM}`, /PEM value of KEY has no quotes/],
] as const;

for (const [what, text, message] of refusals) {
  Deno.test(`refuses ${what}, without quoting it`, () => {
    assert.throws(() => parse(`A='1\n2'\n${text}`), (error) => {
      assert.ok(error instanceof GlovesError);
      assert.match(error.reason, /^\.env line 3: /);
      assert.match(error.reason, message);
      assert.doesNotMatch([error.message, ...error.hints].join(), /canary/);
      return true;
    });
  });
}

Deno.test("reads long runs of spaces, quotes and lines", () => {
  const spaces = " ".repeat(1_000_000);
  const quotes = '\\" '.repeat(300_000);
  const text = `${spaces}A${spaces}=a${spaces}b\nB="${quotes}"${"\n".repeat(500_000)}C=1`;
  assert.deepEqual(variables(text), { A: `a${spaces}b`, B: quotes, C: "1" });
});
