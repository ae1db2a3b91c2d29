import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { decodeText } from "../../src/dotenv/mod.ts";

const BOM = "\ufeff";
const utf16le = (text: string): Buffer => Buffer.from(text, "utf16le");

const encodings: Record<string, (text: string) => Uint8Array> = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-16 LE": utf16le,
  "UTF-16 BE": (text) => utf16le(text).swap16(),
};

const texts = ["", "\n", "A=1", "\nA=1", "A=é😀\r\nB=2\rC=3\n", `# ${"上海一".repeat(50)}\nA=1\n`];

for (const [name, encode] of Object.entries(encodings)) {
  Deno.test(`decodes ${name}, with or without a byte-order mark`, () => {
    for (const text of texts) {
      assert.equal(decodeText(encode(text), ".env"), text);
      assert.equal(decodeText(encode(BOM + text), ".env"), text);
    }
  });
}

const refusals = [
  ["a legacy encoding", Buffer.from("A=1\r\nB=2\rC=caf\xe9\nD=4", "latin1"), /line 3: .*legacy/],
  ["a cut-off character", Buffer.from("A=1\nB=é").subarray(0, -1), /line 2: .*not UTF-8/],
  ["cut-off UTF-16", utf16le(`${BOM}A=1\nB=2`).subarray(0, -1), /line 2: .*UTF-16/],
  ["UTF-32", Buffer.from([0xff, 0xfe, 0, 0, 0x41, 0, 0, 0]), /line 1: .*UTF-32/],
  ["a NUL", Buffer.from("A=1\nB=\0"), /line 2: .*NUL/],
  ["a NUL in the first line", Buffer.from("AB=x\0y\n"), /line 1: .*NUL/],
  ["UTF-16 after UTF-8", Buffer.concat([Buffer.from("A=1\n"), utf16le("B=2\n")]), /line 2: .*NUL/],
] as const;

for (const [what, bytes, message] of refusals) {
  Deno.test(`refuses ${what}, naming the line`, () => {
    assert.throws(() => decodeText(bytes, ".env"), { code: "E100", message });
  });
}
