import { type Bench, type Benchmark, type Figure, median, run } from "./harness.ts";

const PORTS = { host: 8443, gloves: 7789, mitmdump: 8080 } as const;
const HOST = `localhost:${PORTS.host}`;
const CONNECTIONS = 16;
const ROUNDS = 5;
const GIGABYTE = 2 ** 30;

/** A way to the host. */
interface Way {
  readonly port: number;
  readonly login?: string;
  readonly ca: string;
  readonly key: string;
}

const encode = (text: string): Uint8Array => new TextEncoder().encode(text);

async function connect({ port, login, ca }: Way): Promise<Deno.TlsConn> {
  const connection = await Deno.connect({ port });
  connection.setNoDelay(true);
  if (port !== PORTS.host) {
    const header = login ? `Proxy-Authorization: Bearer ${login}\r\n` : "";
    await connection.write(encode(`CONNECT ${HOST} HTTP/1.1\r\nHost: ${HOST}\r\n${header}\r\n`));
    await connection.read(new Uint8Array(1024));
  }
  return await Deno.startTls(connection, { hostname: "localhost", caCerts: [ca] });
}

/** The milliseconds that each request took. Every one must have been let in by the host. */
async function load(way: Way, connections: number, ms: number): Promise<number[]> {
  const request = encode(
    `GET /small HTTP/1.1\r\nHost: ${HOST}\r\nAuthorization: Bearer ${way.key}\r\n\r\n`,
  );
  const opened = await Promise.all(Array.from({ length: connections }, () => connect(way)));
  const [times, deadline] = [[] as number[], performance.now() + ms];
  await Promise.all(opened.map(async (connection) => {
    const buffer = new Uint8Array(4096);
    for (let start; (start = performance.now()) < deadline; times.push(performance.now() - start)) {
      await connection.write(request);
      for (let length = 0; length === 0 || buffer[length - 1] !== 0;) {
        length += await connection.read(buffer.subarray(length)) ?? 0;
        if (buffer["HTTP/1.1 ".length] !== "2".charCodeAt(0)) {
          throw new Error(new TextDecoder().decode(buffer));
        }
      }
    }
    connection.close();
  }));
  return times;
}

async function start(
  { folder, env }: Bench,
  port: number,
  [program, ...args]: readonly string[],
): Promise<Deno.ChildProcess> {
  const process = new Deno.Command(program, {
    args,
    cwd: folder,
    env,
    clearEnv: true,
    stdout: "null",
  }).spawn();
  for (let tries = 0; tries < 300; tries++) {
    if (await Deno.connect({ port }).then((it) => (it.close(), true), () => false)) return process;
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
  throw new Error(`${program} did not start`);
}

async function withHost(
  bench: Bench,
  measure: (key: string) => Promise<Figure[]> | Figure[],
): Promise<Figure[]> {
  const request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
  const leaf =
    "-CA ca.pem -CAkey ca.key -addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE";
  run(bench, `${request} -keyout ca.key -out ca.pem -subj /CN=ca`.split(" "));
  run(bench, `${request} -keyout host.key -out host.pem -subj /CN=host ${leaf}`.split(" "));
  const key = `sk-${crypto.randomUUID()}`;
  run(bench, [bench.gloves, "set", "api", "--value", key, "--host", HOST, "--method", "GET,PUT"]);
  const script = `${import.meta.dirname}/proxy_host.mjs`;
  await using _host = await start(bench, PORTS.host, [
    "node",
    script,
    `${PORTS.host}`,
    "host.key",
    "host.pem",
    key,
  ]);
  return await measure(key);
}

/** mitmdump only forwards. gloves also decides, records, injects and scrubs. */
export const proxyRequests: Benchmark = (bench) =>
  withHost(bench, async (key) => {
    const gloves = (...args: string[]): string => run(bench, [bench.gloves, ...args]).trim();
    const read = (path: string): string => Deno.readTextFileSync(`${bench.folder}/${path}`);
    const daemon = `daemon --bind off --proxy 127.0.0.1:${PORTS.gloves} --upstream-ca ca.pem`;
    const peer =
      `mitmdump -q --listen-host 127.0.0.1 -p ${PORTS.mitmdump} --set ssl_verify_upstream_trusted_ca=ca.pem`;
    await using _ours = await start(bench, PORTS.gloves, [bench.gloves, ...daemon.split(" ")]);
    await using _theirs = await start(bench, PORTS.mitmdump, peer.split(" "));
    const login =
      JSON.parse(gloves("--json", "proxy", "env", "--address", `127.0.0.1:${PORTS.gloves}`)).result
        .credential;
    const ways: Way[] = [
      {
        port: PORTS.gloves,
        login,
        ca: read(".openclaw/secrets/ca.pem"),
        key: gloves("placeholder", "api"),
      },
      { port: PORTS.mitmdump, ca: read(".mitmproxy/mitmproxy-ca-cert.pem"), key },
      { port: PORTS.host, ca: read("ca.pem"), key },
    ];
    const results = ways.map(() => ({
      rates: [] as number[],
      latencies: [] as number[],
      count: 0,
    }));
    // The first round warms up.
    for (let round = 0; round <= ROUNDS; round++) {
      for (const [index, way] of ways.entries()) {
        const [many, one] = [await load(way, CONNECTIONS, 2000), await load(way, 1, 500)];
        results[index].count += many.length + one.length;
        if (round === 0) continue;
        results[index].rates.push(many.length / 2);
        results[index].latencies.push(median(one));
      }
    }
    const recorded =
      read(".openclaw/secrets/audit.jsonl").split(`"event":"secret_accessed"`).length - 1;
    if (recorded !== results[0].count) throw new Error("a request has no audit record");
    gloves("audit", "verify");
    const [ours, theirs] = results.map(({ rates }) => median(rates));
    const [added, theirAdded] = results.map(({ latencies }) =>
      median(latencies) - median(results[2].latencies)
    );
    return [
      {
        what: "proxied requests / mitmdump's",
        value: ours / theirs,
        unit: "×",
        atLeast: 5,
        from: `${ours.toFixed(0)}/s / ${theirs.toFixed(0)}/s`,
      },
      {
        what: "added latency / mitmdump's",
        value: added / theirAdded,
        unit: "×",
        atMost: 0.5,
        from: `${added.toFixed(2)} ms / ${theirAdded.toFixed(2)} ms`,
      },
    ];
  });

/** Each way, the reader stalls for the first three seconds. */
export const proxyMemory: Benchmark = (bench) =>
  withHost(bench, () =>
    ["http1.1", "http2"].map((version): Figure => {
      const curl = `curl -sSf --${version} -H "Authorization: Bearer $KEY"`;
      const script = `${curl} https://${HOST}/download | { sleep 3; wc -c; }
        head -c ${GIGABYTE} /dev/zero | ${curl} -T - https://${HOST}/upload`;
      const wrap = [
        bench.gloves,
        "wrap",
        "--upstream-ca",
        "ca.pem",
        "--env",
        "KEY=gloves://api",
        "--",
        "sh",
        "-c",
        script,
      ];
      const began = performance.now();
      const counts = run(bench, ["time", "-o", "peak", "-f", "%M", ...wrap]);
      if (counts !== `${GIGABYTE}\n${GIGABYTE}`) throw new Error(`bytes were lost: ${counts}`);
      const value = Number(Deno.readTextFileSync(`${bench.folder}/peak`)) * 1024 / 1e6;
      const from = `resident, in ${((performance.now() - began) / 1000).toFixed(0)} s`;
      return {
        what: `1 GB each way over ${version}, peak memory`,
        value,
        unit: " MB",
        atMost: 200,
        from,
      };
    }));
