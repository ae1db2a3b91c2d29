import assert from "node:assert/strict";
import { lease } from "../support/approvals.ts";
import { Daemon, freeAddress } from "../support/daemon.ts";
import { CANARY, exec, needs } from "../support/home.ts";
import { until } from "../support/until.ts";
import { CURL, ProxyHome, ruleOf, Upstream } from "../support/upstream.ts";

const tools = needs("curl", "openssl", "python3");

/** Sends each line that it is told as a request, all on one connection. */
const oneConnection = (upstream) => [
  "/usr/bin/env",
  "python3",
  "-u",
  "-c",
  `
import http.client, os, sys, urllib.parse
proxy = urllib.parse.urlparse(os.environ["HTTPS_PROXY"])
link = http.client.HTTPSConnection(proxy.hostname, proxy.port)
link.set_tunnel("localhost", ${upstream.port}, {"Proxy-Authorization": "Bearer " + proxy.password})
link.connect()
link.auto_open = 0
for line in sys.stdin:
    link.request(*line.split(), headers={"Authorization": "Bearer " + os.environ["KEY"]})
    answer = link.getresponse()
    answer.read()
    print("answer", answer.status, answer.getheader("gloves-refusal", "-"))`,
];

const answerOf = async (client) => (await client.says(/answer (.*)\n/))[1];
const ask = async (client, line = "GET /") => (await client.tell(line), answerOf(client));

Deno.test(
  "rotation, pause and revocation bite on an open connection's next request",
  tools,
  async () => {
    using home = await ProxyHome.open();
    using upstream = await Upstream.start();
    await home.bind("api", upstream);
    await using client = home.start(home.wrapping(oneConnection(upstream)));
    const steps = [
      ["list", "200 -"],
      ["secrets pause api", "403 pause"],
      ["secrets resume api", "200 -"],
      ["secrets rotate api --value second-value", "200 -"],
      ["secrets edit api --method PUT", "403 method"],
      ["secrets edit api --method any", "200 -"],
      ["placeholder api --revoke", "403 placeholder"],
    ];
    for (const [command, answer] of steps) {
      await ask(client), await ask(client);
      await home.ok(command);
      assert.equal(await ask(client), answer, command);
    }
    assert.equal(upstream.last.headers.authorization, "Bearer second-value");
    assert.equal(home.events("secret_accessed").length, upstream.received.length);
    assert.equal(
      (await home.json("secrets show api")).result.access_count,
      upstream.received.length,
    );
    await home.ok("audit verify");
  },
);

Deno.test(
  "a proxy that is killed has recorded every use, and the log verifies",
  tools,
  async () => {
    using home = await ProxyHome.open();
    using upstream = await Upstream.start();
    await home.bind("api", upstream);
    await using client = home.start(home.wrapping(oneConnection(upstream)));
    await client.tell("GET /\n".repeat(5000).trim());
    await until(() => upstream.received.length > 100);
    client.process.kill("SIGKILL");
    await client.ended;
    assert.ok(home.events("secret_accessed").length >= upstream.received.length);
    assert.doesNotMatch(await home.ok("audit verify"), /torn|lost|behind/);
  },
);

Deno.test(
  "a request is held while a human decides on its method, host and path",
  tools,
  async () => {
    using home = await ProxyHome.open();
    using upstream = await Upstream.start();
    await home.bind("api", upstream, "--approval");
    await using client = home.start(home.wrapping(oneConnection(upstream)));
    const held = async (line, verdict) => {
      await client.tell(line);
      const [, destination, id] = await client.says(/note: (.*) needs api.*requests approve (\S+)/);
      assert.equal(destination, line.replace(" ", ` ${upstream.url}`).split("?")[0]);
      assert.equal((await home.json("list --pending"))[0].destination, destination);
      const before = upstream.received.length;
      await home.ok(`--agent human ${verdict.replace("ID", id)}`);
      return [await answerOf(client), upstream.received.length - before];
    };
    assert.deepEqual(await held("POST /pay?sum=1", "approve ID"), ["200 -", 1]);
    assert.equal(await ask(client, "POST /pay"), "200 -");
    assert.deepEqual(await held("DELETE /pay", "deny ID"), ["403 approval", 0]);
    assert.deepEqual(await held("POST /other", "approve ID --uses 1"), ["200 -", 1]);
    assert.deepEqual(await held("POST /other", "approve ID --for 3s"), ["200 -", 1]);
    await until(async () => (await home.json("leases list")).result.leases.length === 1);
    assert.deepEqual(await held("POST /other", "deny ID"), ["403 approval", 0]);
    const id = await lease(home, "api --use proxy");
    assert.equal(await ask(client, "PUT /any"), "200 -");
    await home.ok(`leases revoke ${id}`);
    assert.deepEqual(await held("PUT /any", "deny ID"), ["403 approval", 0]);
    const late = await home.wrap(`${CURL} ${upstream.url}/late`, [
      "--env",
      "KEY=gloves://api",
      "--wait",
      "1s",
    ]);
    assert.match(late, /"rule":"approval".*approval is pending/);
  },
);

Deno.test("a rate limit holds for each agent, across processes", tools, async () => {
  using home = await ProxyHome.open();
  using upstream = await Upstream.start();
  await home.bind("api", upstream, "--rate", "7/hour");
  await home.ok("secrets grant api --to other");
  const five =
    `${CURL} -o /dev/null -w '%{http_code} %header{retry-after}\\n' "${upstream.url}/[1-5]"`;
  const lines = (await Promise.all([home.wrap(five), home.wrap(five), home.wrap(five)])).join("")
    .trim().split("\n");
  assert.equal(lines.filter((line) => /^429 3[56]\d\d$/.test(line)).length, 8, String(lines));
  assert.equal(upstream.received.length, 7);
  await home.ok(["--agent", "other", "http", "api", "GET", upstream.url, "--upstream-ca", home.ca]);
});

Deno.test("http makes one call, with the key where it belongs", tools, async () => {
  using home = await ProxyHome.open();
  using upstream = await Upstream.start(({ url, headers }, response) =>
    response.writeHead(url === "/no" ? 404 : 200).end(JSON.stringify(headers))
  );
  await home.bind("api", upstream, "--in", "query:key");
  await home.bind("claude", upstream, "--provider", "anthropic");
  await home.bind("asks", upstream, "--approval");
  const http = (
    name,
    method,
    path,
    ...rest
  ) => ["http", name, method, upstream.url + path, "--upstream-ca", home.ca, ...rest];
  const shown = JSON.parse(
    await home.ok(http("api", "post", "/x", "-H", "X-A: b", "-d", "@-"), { stdin: `{"é":1}` }),
  );
  assert.equal(shown.authorization, `Bearer ${await home.placeholder("api")}`);
  assert.partialDeepStrictEqual(upstream.last, {
    method: "POST",
    body: `{"é":1}`,
    headers: { authorization: `Bearer ${CANARY}`, "x-a": "b", "content-type": "application/json" },
  });
  await home.ok(http("api", "GET", "/?key={secret}"));
  assert.deepEqual([upstream.last.url, upstream.last.headers.authorization], [
    `/?key=${CANARY}`,
    undefined,
  ]);
  assert.equal((await home.json(http("claude", "GET", "/"))).result.status, 200);
  assert.equal(upstream.last.headers["x-api-key"], CANARY);
  assert.partialDeepStrictEqual(await home.run(http("api", "GET", "/no")), {
    code: 1,
    stderr: "note: " + upstream.host + " answered 404; -i shows the headers\n",
  });
  await home.refused(["http", "api", "GET", "https://localhost:1/"], /not bound to localhost:1/);
  await home.refused(http("api", "GET", "/", "-H", "A: b\r\nC: d"), /one line/, { code: 2 });
  await home.refused(http("asks", "GET", "/", "--reason", "Because"), /approval is pending/, {
    code: 75,
  });
  assert.equal((await home.json("list --pending"))[0].reason, "Because");
});

Deno.test(
  "the daemon's proxy knows agents by their credentials, and has base-URL routes",
  tools,
  async () => {
    using home = await ProxyHome.open();
    using upstream = await Upstream.start();
    using stray = await Upstream.start(undefined, { tls: false });
    await home.bind("api", upstream);
    const config = home.write(
      "named.toml",
      `version = 1\n[proxy.routes]\nmine = "${upstream.url}/base/"`,
    );
    const [address, bind] = [freeAddress(), freeAddress()];
    await home.refused("proxy env", /no daemon/);
    await home.refused("daemon --proxy 0.0.0.0:7789", /--proxy must be a loopback/);
    await using _daemon = await Daemon.start(home, {
      bind,
      flags: ["--proxy", address, "--upstream-ca", home.ca, "--config", config],
    });
    await home.set("line", CANARY, "--host", bind, "--host", address);
    await home.placeholder("line");
    const KEY = await home.placeholder("api");
    const as = async (agent, script) =>
      (await home.sh(`eval "$($G --agent ${agent} proxy env)"; ${script}`, { env: { KEY } }))
        .stdout;
    const direct = `${CURL} --noproxy '*'`;
    assert.match(await as("default-agent", `${CURL} ${upstream.url}/a`), new RegExp(KEY));
    await as("default-agent", `${direct} "$GLOVES_PROXY_URL/mine/v1?q=1"`);
    assert.deepEqual(
      upstream.received.map(({ url, headers }) => `${url} ${headers.authorization}`),
      [`/a Bearer ${CANARY}`, `/base/v1?q=1 Bearer ${CANARY}`],
    );

    const rows = [
      ["other", `${direct} $GLOVES_PROXY_URL/mine/`, "placeholder"],
      ["other", `${direct} http://${address}/mine/`, "credential"],
      ["other", `${direct} \${GLOVES_PROXY_URL}x/mine/`, "credential"],
      ["other", `${direct} $GLOVES_PROXY_URL/unknown/`, "request"],
      ["other", `curl -s ${stray.url}`, "address"],
      ["default-agent", `curl -s http://${bind}`, "own-listener"],
      ["default-agent", `curl -s http://${address}`, "own-listener"],
      [
        "default-agent",
        `${CURL} -o /dev/null ${upstream.url}; $G proxy revoke >&2; ${direct} $GLOVES_PROXY_URL/mine/`,
        "credential",
      ],
    ];
    for (const [agent, script, rule] of rows) {
      assert.equal(
        ruleOf(await as(agent, script)),
        rule,
        script,
      );
    }
    assert.deepEqual([upstream.received.length, stray.received.length], [3, 0]);
    assert.equal(
      (await exec("curl", ["-s", "-w%{http_connect}", "-x", address, upstream.url])).stdout,
      "407",
    );
  },
);
