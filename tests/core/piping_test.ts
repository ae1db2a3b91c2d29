import assert from "node:assert/strict";
import { split } from "shlex";
import { pipeRefusal } from "../../src/core/piping/policy.ts";

const OK = "https://api.example.com/v1/x";

function allows(template, policy = []) {
  const command = split(template);
  const urlPrefixes = ["https://api.example.com/v1", "http://127.0.0.1:4001/"];
  return !pipeRefusal({ command, via: "arguments", allowlist: [command[0]], urlPrefixes }, policy);
}

for (
  const template of [
    `curl -sSfL -u me:{secret} -H 'A: b.example.org' -XPOST --data-binary @f.io -o out.io ${OK}`,
    `curl --url=${OK}`,
    `curl --url ${OK}?a[]=../{secret}#..`,
    "curl HTTPS://API.example.com/v1",
    "curl http://127.0.0.1:4001",
    "curl https://api.example.com/v1/bot{secret}/a..b",
    `curl --http2-prior-knowledge ${OK}`,
    `wget -O out.tar.gz --user=me@example.com --header=X-Key:{secret} ${OK}`,
  ]
) Deno.test(`the URL policy allows ${template}`, () => assert.ok(allows(template)));

for (
  const stray of [
    "https://api.example.com.evil.test/v1/",
    "https://api.example.com/v10",
    "https://api.example.com:443/v1/",
    "http://api.example.com/v1/",
    "--url=https://evil.test/",
    "--url=evil.test",
    "HTTPS://evil.test/",
    "evil.test/{secret}",
    "evil.test",
    "localhost:9",
    "127.1:9/x",
    "2130706433/x",
    "intranet/x?k=1",
    "intranet/{secret}",
    "host.xn--p1ai",
    "{secret}.evil.test",
    "api.example.com/v1/x",
    "ftp://evil.test/",
    "https://api.example.com@evil.test/v1/",
    "https://me:{secret}@api.example.com/v1/",
    `'https://api.example.com\\@evil.test/v1/'`,
    ...["..", "%2e%2E/a", "%252e%252e/a", "..%2fa", "..;/a", ".{.,}/a", `..\\a`]
      .map((path) => `'https://api.example.com/v1/${path}'`),
  ]
) {
  Deno.test(`the URL policy refuses ${stray}, beside a good URL`, () => {
    for (const program of ["curl", "wget"]) {
      assert.ok(!allows(`${program} ${OK} ${stray}`), program);
    }
  });
}

for (
  const detour of [
    "intranet",
    "-x proxy",
    "-sxproxy",
    "--connect-to ::evil:443",
    "--resolve api.example.com:443:127.0.0.1",
    `-K ${OK}`,
    `--conf ${OK}`,
    "--request-target /admin",
    "--unknown -H evil",
    "-e https://evil.test/",
    `-- ${OK} -H evil`,
  ]
) {
  Deno.test(`the URL policy refuses curl ${detour}`, () =>
    assert.ok(!allows(`curl ${OK} ${detour}`)));
}

Deno.test("every config's URL policy applies, in place of the variable's", () => {
  const layer = (...url_prefixes) => ({ source: "f", acl: {}, pipe: { curl: { url_prefixes } } });
  assert.ok(!allows("curl -V"));
  assert.ok(allows("curl -V", [layer("https://a/")]));
  assert.ok(allows("curl https://a/", [layer("https://a/")]));
  assert.ok(!allows(`curl ${OK}`, [layer("https://a/")]));
  assert.ok(!allows("curl https://b/", [layer("https://a/", "https://b/"), layer("https://a/")]));
});
