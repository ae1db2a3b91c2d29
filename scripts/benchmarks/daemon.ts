import { type Bench, type Benchmark, run } from "./harness.ts";

const ADDRESS = { hostname: "127.0.0.1", port: 7788 };
const CONNECTIONS = 16;
const WARM_UP_MS = 1000;
const MEASURED_MS = 5000;

/** How many requests were answered with `expected`, each on a connection of its own. */
async function load(request: object, expected: string, ms: number): Promise<number> {
  const line = new TextEncoder().encode(`${JSON.stringify(request)}\n`);
  const decoder = new TextDecoder();
  const deadline = performance.now() + ms;
  let answered = 0;
  await Promise.all(Array.from({ length: CONNECTIONS }, async () => {
    const buffer = new Uint8Array(1024);
    for (; performance.now() < deadline; answered++) {
      using connection = await Deno.connect(ADDRESS);
      await connection.write(line);
      const reply = decoder.decode(buffer.subarray(0, await connection.read(buffer) ?? 0));
      if (!reply.includes(expected)) throw new Error(`the daemon answered ${reply}`);
    }
  }));
  return answered;
}

function recordedGets({ folder }: Bench): number {
  const log = Deno.readTextFileSync(`${folder}/.openclaw/secrets/audit.jsonl`);
  return log.split(`"event":"secret_accessed"`).length - 1;
}

export const daemon: Benchmark = async (bare) => {
  const [token, value] = [crypto.randomUUID(), crypto.randomUUID()];
  const bench = { ...bare, env: { ...bare.env, GLOVES_DAEMON_TOKEN: token } };
  const gloves = (...args: string[]): string => run(bench, [bench.gloves, ...args]);
  gloves("set", "bench/key", "--value", value);
  gloves("daemon", "start");
  try {
    const get = { action: "get", name: "bench/key", token };
    const warmUp = await load(get, value, WARM_UP_MS);
    const start = performance.now();
    const answered = await load(get, value, MEASURED_MS);
    const perSecond = answered / (performance.now() - start) * 1000;
    if (recordedGets(bench) !== warmUp + answered) throw new Error("a get has no audit record");
    gloves("audit", "verify");
    const from = `${CONNECTIONS} connections, token, audit on`;
    return [{ what: "daemon gets", value: perSecond, unit: "/s", atLeast: 1500, from }];
  } finally {
    gloves("daemon", "stop");
  }
};
