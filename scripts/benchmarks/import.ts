import { type Benchmark, race, ratio, run } from "./harness.ts";

const COUNT = 1000;

/** As bare as it gets: one recipient, nothing written, and the library's own start-up. */
const BARE =
  `import { Encrypter, generateX25519Identity, identityToRecipient } from "age-encryption";
const recipient = await identityToRecipient(await generateX25519Identity());
for (let index = 0; index < ${COUNT}; index++) {
  const encrypter = new Encrypter();
  encrypter.addRecipient(recipient);
  await encrypter.encrypt(crypto.randomUUID());
}`;

export const importing: Benchmark = (bench) => {
  const lines = Array.from(
    { length: COUNT },
    (_, index) => `KEY_${index}=${crypto.randomUUID()}\n`,
  );
  Deno.writeTextFileSync(`${bench.folder}/plain`, lines.join(""));
  Deno.writeTextFileSync(`${bench.folder}/bare.js`, BARE);
  const config = new URL("../../deno.json", import.meta.url).pathname;
  const cache = `DENO_DIR=${Deno.env.get("DENO_DIR")}`;
  const fresh = (flags: string): string[] => [
    "/bin/sh",
    "-c",
    `cp plain .env && "$0" --root "root-$$" import --all --prefix bench ${flags} && ln -sfn "root-$$" last`,
    bench.gloves,
  ];
  const ms = race(bench, 5, {
    bare: [
      "/usr/bin/env",
      cache,
      Deno.execPath(),
      "run",
      "--config",
      decodeURIComponent(config),
      "bare.js",
    ],
    plain: fresh(""),
    rewriting: fresh("--rewrite"),
  });
  const stored = JSON.parse(run(bench, [bench.gloves, "--root", "last", "list"])).length;
  if (stored !== COUNT) throw new Error(`${stored} variables were imported`);
  return Promise.resolve([
    ratio("import of 1,000 variables / 1,000 bare age encryptions", ms.plain, ms.bare, 3),
    ratio("the same, with --rewrite", ms.rewriting, ms.bare, 3),
  ]);
};
