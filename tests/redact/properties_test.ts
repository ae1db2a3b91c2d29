import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { Redactor } from "../../src/redact/mod.ts";
import { Oracle } from "./oracle.ts";
import { fromLatin1, latin1, streamed, utf8, wrap } from "./support.ts";

const RUNS = { seed: 20260, numRuns: 300 };

const redactorFor = (values: readonly string[]): Redactor =>
  new Redactor(values.map((value, index) => ({ name: `${index}`, value: fromLatin1(value) })));

const chunkSizes = fc.array(fc.integer({ min: 1, max: 150 }), { minLength: 1, maxLength: 6 });
const lineBreak = fc.constantFrom("\n", "\r\n", "\r\r\n");

/** Few letters, so that values overlap and contain each other. */
const crowded = (minLength: number): fc.Arbitrary<string> =>
  fc.string({ unit: fc.constantFrom(..."aaabb/\n\xff"), minLength, maxLength: minLength + 8 });

/** Values, and an input made of their forms: whole, cut short, wrapped and run together. */
const scene = fc.constantFrom(4, 9, 40)
  .chain((length) => fc.array(crowded(length), { minLength: 1, maxLength: 3 }))
  .chain((values) => {
    const form = fc.tuple(
      fc.constantFrom(...values),
      fc.constantFrom("", "x", "xy"),
      fc.constantFrom("latin1", "hex", "base64", "base64url"),
    ).map(([value, lead, encoding]) => fromLatin1(lead + value).toString(encoding));
    const piece = fc.oneof(
      form,
      fc.tuple(form, fc.nat(60)).map(([text, end]) => text.slice(0, end)),
      fc.tuple(form, fc.integer({ min: 1, max: 9 }), fc.oneof(lineBreak, fc.constant("\r")))
        .map((parts) => wrap(...parts)),
      fc.constantFrom("\n", "\r", "\n\n", " "),
      fc.tuple(fc.constantFrom("Z", "."), fc.integer({ min: 50, max: 110 }))
        .map(([filler, count]) => filler.repeat(count)),
      crowded(1),
    );
    const input = fc.array(piece, { minLength: 1, maxLength: 10 }).map((all) => all.join(""));
    return fc.record({ values: fc.constant(values), input });
  });

Deno.test("any split of a stream gives what the rules give for the whole", () => {
  fc.assert(
    fc.property(scene, chunkSizes, ({ values, input }, sizes) => {
      const redactor = redactorFor(values);
      const expected = new Oracle(values).redact(input);
      assert.equal(latin1(redactor.redact(fromLatin1(input))), expected);
      assert.equal(streamed(redactor, fromLatin1(input), sizes), expected);
      assert.equal(streamed(redactor, fromLatin1(input), [1]), expected);
    }),
    RUNS,
  );
});

Deno.test("exactly the tail that could begin a match is held", () => {
  fc.assert(
    fc.property(scene, fc.nat(), ({ values, input }, cut) => {
      const stream = redactorFor(values).stream();
      stream.push(fromLatin1(input.slice(0, cut % (input.length + 1))));
      stream.push(fromLatin1(input.slice(cut % (input.length + 1))));
      assert.equal(stream.held, new Oracle(values).held(input));
    }),
    RUNS,
  );
});

const json = (text: string): string => JSON.stringify(text).slice(1, -1);
const longText = fc.string({ unit: "grapheme", minLength: 8, maxLength: 30 });

Deno.test("text becomes one marker, raw or escaped", () => {
  const encoder = fc.constantFrom<(text: string) => string>(
    (text) => text,
    encodeURIComponent,
    encodeURI,
    (text) => new URLSearchParams({ k: text }).toString().slice(2),
    json,
    (text) => json(json(text)),
  );
  const value = fc.oneof(longText, fc.string({ minLength: 8 }));
  fc.assert(
    fc.property(value, encoder, chunkSizes, (text, encode, sizes) => {
      const output = streamed(
        redactorFor([latin1(utf8(text))]),
        utf8(`\0${encode(text)}\0`),
        sizes,
      );
      assert.equal(output, "\0[REDACTED:0]\0");
    }),
    RUNS,
  );
});

Deno.test("bytes within wrapped base64 or hex leave at most their edges", () => {
  fc.assert(
    fc.property(
      fc.uint8Array({ minLength: 12, maxLength: 120, size: "max" }),
      fc.integer({ min: 0, max: 70 }),
      fc.constantFrom(["base64", 6], ["base64url", 6], ["hex", 4]),
      fc.integer({ min: 1, max: 80 }),
      lineBreak,
      chunkSizes,
      (value, lead, [encoding, bits], width, lineEnd, sizes) => {
        fc.pre(new Set(value).size > 4);
        const encoded = Buffer.concat([Buffer.alloc(lead, "<"), value, utf8(">>>")])
          .toString(encoding);
        const input = utf8(wrap(encoded, width, lineEnd));
        const output = streamed(redactorFor([latin1(value)]), input, sizes);
        const [before, ...rest] = output.replace(/[\r\n]/g, "").split("[REDACTED:0]");
        assert.equal(rest.length, 1);
        assert.ok(before.length <= Math.ceil(lead * 8 / bits) + (width < 60 ? 3 : 0));
        assert.ok(rest[0].length <= encoded.length - Math.floor((lead + value.length) * 8 / bits));
      },
    ),
    RUNS,
  );
});

Deno.test("unrelated input, binary included, is unchanged", () => {
  const input = fc.uint8Array({ maxLength: 2000, size: "max" });
  fc.assert(
    fc.property(fc.uuid(), input, chunkSizes, (value, bytes, sizes) => {
      assert.equal(streamed(redactorFor([value]), bytes, sizes), latin1(bytes));
    }),
    RUNS,
  );
});

Deno.test("however often a stream pauses, at most three bytes of a value show", () => {
  const form = fc.constantFrom("latin1", "hex", "base64");
  fc.assert(
    fc.property(fc.uuid(), form, chunkSizes, (value, encoding, sizes) => {
      const stream = redactorFor([value]).stream();
      const written = utf8(value).toString(encoding);
      let output = "";
      for (let at = 0, turn = 0; at < written.length; turn++) {
        const chunk = written.slice(at, at += sizes[turn % sizes.length] % 9 + 1);
        output += latin1(stream.push(utf8(chunk))) + latin1(stream.pause());
        output += latin1(stream.pause());
      }
      assert.equal(output + latin1(stream.end()), `${written.slice(0, 3)}[REDACTED:0]`);
    }),
    RUNS,
  );
});
