import { type Bench, type Benchmark, race, ratio, run } from "./harness.ts";

const LOG_BYTES = 100_000_000;

/** Ten 40-character secrets, in gloves and in the plain files that the peers read. */
function storeSecrets(bench: Bench): string[] {
  const values = Array.from({ length: 10 }, () => {
    const random = crypto.getRandomValues(new Uint8Array(30));
    return `sk-${random.toBase64({ alphabet: "base64url" }).slice(0, 37)}`;
  });
  const write = (file: string, line: (index: number) => string, header = ""): void =>
    Deno.writeTextFileSync(
      `${bench.folder}/${file}`,
      header + values.map((_, index) => `KEY${index}=${line(index)}\n`).join(""),
    );
  write(".env", (index) => values[index]);
  write(".env.schema", () => "", "# @defaultSensitive=true\n# ---\n");
  write("references", (index) => `gloves://bench/KEY${index}`);
  values.forEach((value, i) =>
    run(bench, [bench.gloves, "set", `bench/KEY${i}`, "--value", value])
  );
  return values;
}

const wrappers = ({ gloves }: Bench) => ({
  gloves: [gloves, "run", "--env-file", "references", "--"],
  varlock: ["varlock", "run", "--"],
  dotenvx: ["dotenvx", "run", "--redact", "--"],
});

function writeLog(path: string, line: (index: number) => string): void {
  let block = "";
  for (let index = 0; block.length < LOG_BYTES / 25; index++) block += line(index);
  Deno.writeTextFileSync(path, block.repeat(25).slice(0, LOG_BYTES));
}

function logLine(index: number): string {
  const time = new Date(1_780_000_000_000 + index * 37).toISOString();
  const path = `/api/v1/${["users", "orders", "search", "health"][index % 4]}/${
    index * 7919 % 99991
  }`;
  return `${time} INFO request_id=${crypto.randomUUID()} GET ${path} status=200 took=${
    index % 900
  }ms\n`;
}

export const startUp: Benchmark = (bench) => {
  storeSecrets(bench);
  Deno.writeTextFileSync(`${bench.folder}/empty.js`, "");
  const { gloves, varlock } = wrappers(bench);
  const ms = race(bench, 41, {
    gloves: [...gloves, "true"],
    empty: [Deno.execPath(), "run", "--no-config", "empty.js"],
    varlock: [...varlock, "true"],
  });
  return Promise.resolve([
    ratio("run -- true / an empty Deno script", ms.gloves, ms.empty, 3.5),
    ratio("run -- true / varlock run", ms.gloves, ms.varlock, 0.6),
  ]);
};

export const throughput: Benchmark = (bench) => {
  const values = storeSecrets(bench);
  const leak = (index: number): string => index % 5000 === 0 ? `key=${values[index % 10]}\n` : "";
  writeLog(`${bench.folder}/ordinary.log`, (index) => leak(index) + logLine(index));
  writeLog(`${bench.folder}/near.log`, (index) => values[index % 10].slice(0, -1) + "!");

  const { gloves, varlock, dotenvx } = wrappers(bench);
  const piped = (wrapper: readonly string[], file: string, reader = "cat >/dev/null"): string[] => [
    "/bin/bash",
    "-c",
    `set -o pipefail; "$@" | ${reader}`,
    "bench",
    ...wrapper,
    "cat",
    file,
  ];
  for (const wrapper of [gloves, varlock, dotenvx]) {
    const lines = run(bench, piped(wrapper, "ordinary.log", "grep ^key="));
    if (lines.includes(values[0])) throw new Error(`${wrapper[0]} did not redact`);
  }
  const ms = race(bench, 7, {
    gloves: piped(gloves, "ordinary.log"),
    near: piped(gloves, "near.log"),
    varlock: piped(varlock, "ordinary.log"),
    dotenvx: piped(dotenvx, "ordinary.log"),
  });
  run(bench, piped(["/usr/bin/time", "-f", "%M", "-o", "peak", ...gloves], "ordinary.log"));
  const peakMb = Number(Deno.readTextFileSync(`${bench.folder}/peak`)) * 1024 / 1e6;
  const faster = ms.varlock < ms.dotenvx ? "varlock" : "dotenvx";
  return Promise.resolve([
    ratio(`100 MB of log / the faster peer (${faster})`, ms.gloves, ms[faster], 0.4),
    {
      what: "100 MB of log, peak memory",
      value: peakMb,
      unit: " MB",
      atMost: 150,
      from: "resident",
    },
    ratio("100 MB of near-matches / of ordinary log", ms.near, ms.gloves, 5),
  ]);
};
