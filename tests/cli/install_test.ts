import assert from "node:assert/strict";
import { CANARY, CHECKOUT, exec, filesUnder, Home } from "../support/home.ts";

Deno.test("an installed gloves needs neither the checkout, PATH nor HOME", async () => {
  using home = new Home();
  const prefix = `${home.path}/it's a prefix`;
  await home.ok(["--prefix", prefix], { program: `${CHECKOUT}/scripts/install.sh` });
  const gloves = (args, stdin) =>
    exec(`${prefix}/bin/gloves`, args, { env: {}, cwd: home.path, stdin });
  await gloves(["set", "key", "--stdin"], CANARY);
  const { stdout, stderr } = await gloves([
    "run",
    "--env",
    "K=gloves://key",
    "/bin/sh",
    "-c",
    "echo $K",
  ]);
  assert.deepEqual([stdout, stderr], ["[REDACTED:key]\n", ""]);
  for (const file of filesUnder(prefix)) {
    if (!file.endsWith("/deno")) assert.ok(!Deno.readTextFileSync(file).includes(CHECKOUT), file);
  }
});

Deno.test("scripts/gloves runs from any folder, through a symlink too", async () => {
  using home = new Home();
  Deno.symlinkSync(`${CHECKOUT}/scripts/gloves`, `${home.path}/link`);
  assert.equal(
    await home.ok("init", { program: `${home.path}/link` }),
    `initialized ${home.root}\n`,
  );
});
