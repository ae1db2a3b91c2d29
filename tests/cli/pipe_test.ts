import assert from "node:assert/strict";
import { lease, refusedOnRecord } from "../support/approvals.ts";
import { CANARY, Home, needs } from "../support/home.ts";

const template = (text, name = "key") => ["secrets", "get", name, "--pipe-to-args", text];

async function piping() {
  const home = new Home();
  home.env.GLOVES_GET_PIPE_ALLOWLIST = "cat, wc,printf,curl,false,absent";
  await home.set("key", CANARY, "--expose", "run");
  return home;
}

Deno.test("piping is a run use, and the program's output is redacted", async () => {
  using home = await piping();
  assert.equal(await home.ok("secrets get key --pipe-to cat"), "[REDACTED:key]");
  assert.match(await home.ok("get key --pipe-to wc"), new RegExp(` ${CANARY.length}\n$`));
  await home.set("odd", "$& 'x' y");
  assert.equal(
    await home.ok(template(`printf '%s|' "a b" x={secret} $HOME`, "odd")),
    "a b|x=[REDACTED:odd]|$HOME|",
  );
  assert.deepEqual(home.events("secret_accessed").map(({ use, program }) => `${use} ${program}`), [
    "run cat",
    "run wc",
    "run printf",
  ]);
  await home.set("gated", CANARY, "--approval");
  await home.refused("get gated --pipe-to cat", /approval is needed/, { code: 75 });
  await lease(home, "gated --use run");
  await home.ok("get gated --pipe-to cat");
});

Deno.test("piping refuses what the three policies do, and bad input", async () => {
  using home = await piping();
  await home.set("lines", "one\ntwo");
  await home.set("dots", "../../admin");
  const ARGS = { GLOVES_GET_PIPE_ARG_POLICY: `{"printf":["printf '%s' {secret}"]}` };
  const URLS = { GLOVES_GET_PIPE_URL_POLICY: `{"curl":["http://127.0.0.1:9/v1/"]}` };
  assert.equal(await home.ok(template(`printf  "%s" {secret}`), { env: ARGS }), "[REDACTED:key]");
  for (
    const [args, message, env] of [
      [template("printf {secret}", "lines"), /control characters/],
      [template("curl http://127.0.0.1:9/v1/{secret}", "dots"), /with this secret filled in/, URLS],
      ["get key --pipe-to tee", /is not allowlisted/],
      [template("printf %q {secret}"), /not allowlisted by GLOVES_GET_PIPE_ARG_POLICY/, ARGS],
      [template("cat {secret}"), /not allowlisted by/, ARGS],
      [template("curl -u {secret}"), /requires at least one URL/, URLS],
      [template("curl -u {secret} --url=http://127.0.0.1:9/v2"), /argument 3.*URL policy/, URLS],
    ]
  ) await refusedOnRecord(home, args, message, "run output", { env });
  for (
    const [args, message, options] of [
      ["get key --pipe-to /bin/cat", /bare executable name/],
      ["get key --pipe-to cat", /entry that is empty/, {
        env: { GLOVES_GET_PIPE_ALLOWLIST: "cat," },
      }],
      ["get key --pipe-to cat --pipe-to-args x", /cannot be used with/, { code: 2 }],
      ["secrets get key --pipe-to false", /E100.*exited with status 1/],
      ["secrets get key --pipe-to absent", /E100.*was not found/],
      [template("printf x"), /must include the placeholder/],
      [template("{secret} x"), /must not contain/],
      [template("printf '{secret}"), /unclosed quote/],
      [template("curl {secret}"), /not a JSON object/, {
        env: { GLOVES_GET_PIPE_URL_POLICY: "[]" },
      }],
    ]
  ) await home.refused(args, message, options);
  delete home.env.GLOVES_GET_PIPE_ALLOWLIST;
  await home.refused("get key --pipe-to cat", /secret piping is disabled/);
});

Deno.test(
  "curl takes the value to a URL that the pinned policy allows, and to no other",
  needs("curl"),
  async () => {
    using home = await piping();
    const seen = [];
    await using server = Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {} },
      ({ url, headers }) => {
        seen.push(`${new URL(url).pathname} ${headers.get("x-key")}`);
        return new Response(headers.get("x-key"));
      },
    );
    const base = `http://127.0.0.1:${server.addr.port}`;
    home.config(`[secrets.pipe.commands.curl]\nurl_prefixes = ["${base}/v1/"]`);
    await home.ok("config pin --yes");
    home.config("");
    const curl = (url) => template(`curl -sS -H 'X-Key: {secret}' ${url}`);
    assert.equal(await home.ok(curl(`${base}/v1/me`)), "[REDACTED:key]");
    for (
      const url of [`${base}/v1/../admin`, `${base.slice(7)}/admin`, `${base.toUpperCase()}/admin`]
    ) {
      await home.refused(curl(url), /URL policy in the pinned config/);
    }
    assert.deepEqual(seen, [`/v1/me ${CANARY}`]);
  },
);
