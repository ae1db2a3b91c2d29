import { GlovesError } from "../../core/errors.ts";
import { isReference } from "../../core/reference.ts";
import { parseAgentId } from "../../core/names.ts";
import { APPROVAL_PENDING } from "../approvals/flags.ts";
import type { Context, Input, Outcome } from "../command.ts";
import { execute } from "../execute.ts";
import { openBroker } from "../open_broker.ts";
import { print, withResultsOnStderr } from "../output.ts";
import { parse } from "../parse.ts";
import { route } from "../route.ts";

interface Step {
  readonly about: string;
  readonly argv: readonly string[];
  /** The exit status that the step should have, if not 0. */
  readonly status?: number;
}

const shell = (script: string): string[] => ["--", "/bin/sh", "-c", script];
const WITH_KEY = ["run", "--env", "KEY=gloves://demo/key"];
const WITH_PROD = ["run", "--env", "KEY=gloves://demo/prod"];
/** Stands for the id of the open request. */
const REQUEST_ID = "ID";
/** Stands for the address of the demo's own service. */
const SERVICE = "SERVICE";

const STEPS: readonly Step[] = [
  {
    about: "Store a secret that programs may use and nobody may print",
    argv: ["set", "demo/key", "--generate", "--expose", "run", "--ttl", "never"],
  },
  {
    about: "A program gets the real value, and its output does not show it",
    argv: [...WITH_KEY, ...shell(`echo "my key is $KEY, \${#KEY} characters long"`)],
  },
  {
    about: "Common encodings are caught too",
    argv: [...WITH_KEY, ...shell(`printf %s "$KEY" | base64`)],
  },
  { about: "Asking for the value itself is refused", argv: ["get", "demo/key"], status: 1 },
  {
    about: "Store another, which needs a human's approval",
    argv: ["set", "demo/prod", "--generate", "--approval", "--ttl", "never"],
  },
  {
    about: "The agent asks, and nothing starts",
    argv: [...WITH_PROD, "--reason", "Ship the fix", "--uses", "1", ...shell("echo deploying")],
    status: APPROVAL_PENDING,
  },
  { about: "A human approves it, once", argv: ["--agent", "human", "approve", REQUEST_ID] },
  { about: "Now it runs", argv: [...WITH_PROD, ...shell(`echo "deploying with $KEY"`)] },
  {
    about: "A second time would need another approval",
    argv: [...WITH_PROD, ...shell("echo again")],
    status: APPROVAL_PENDING,
  },
  {
    about: "Store a key that may go only to its own host",
    argv: ["set", "demo/api", "--generate", "--host", SERVICE, "--ttl", "never"],
  },
  {
    about: "Under wrap, a program never has it at all",
    argv: ["wrap", "--env", "KEY=gloves://demo/api", ...shell(`echo "all I have is $KEY"`)],
  },
  {
    about: "The proxy puts the real key in, and takes it out of the answer",
    argv: ["http", "demo/api", "GET", `http://${SERVICE}/whoami`],
  },
  {
    about: "It goes to no other host",
    argv: ["http", "demo/api", "GET", "https://attacker.invalid/"],
    status: 1,
  },
  { about: "Every use and refusal is on the record", argv: ["audit", "--secret", "demo/*"] },
  { about: "And the record is tamper-evident", argv: ["audit", "verify"] },
];

const quoted = (word: string): string => /^[\w./:=-]+$/.test(word) ? word : `'${word}'`;

/** A careless service. The keys that `--generate` makes are UUIDs, and no placeholder is one. */
function echoKey({ headers }: Request): Response {
  const key = headers.get("authorization")?.replace("Bearer ", "") ?? "";
  const isReal = /^[\da-f-]{36}$/.test(key);
  return new Response(
    `the service got ${isReal ? "the real" : "a wrong"} key, and sent it back: ${key}\n`,
    { status: isReal ? 200 : 401 },
  );
}

async function perform(
  { about, status = 0, ...step }: Step,
  service: string,
  context: Context,
): Promise<void> {
  const { scratch, programs, json } = context;
  const here = { ...context.settings, root: scratch, realRoot: scratch };
  const [open] = await openBroker(here, context, true).requests.list(true);
  const argv = step.argv.map((word) =>
    word === REQUEST_ID ? open.id : word.replace(SERVICE, service)
  );
  print(`\n# ${about}\n$ gloves ${argv.map(quoted).join(" ")}`);
  const { command, input, globals } = await parse(
    route(json && /^(run|wrap)$/.test(argv[0]) ? argv.with(-1, `exec >&2; ${argv.at(-1)}`) : argv),
  );
  const settings = { ...here, agent: parseAgentId(globals.agent ?? here.agent) };
  const provisions = { programs, scratch: `${scratch}/wrap`, self: [], paths: [] };
  const job = {
    path: command.path,
    input,
    settings,
    provisions,
    root: "create",
    json: false,
  } as const;
  if (await execute(job) === status) return;
  throw new GlovesError("E999", `the demo's step "${about}" went wrong`, "See its output above");
}

/** Runs real commands, parsed and gated as any others, on a root that is then deleted. */
export async function demo(_input: Input, context: Context): Promise<Outcome> {
  // The user's own references and settings are for another root.
  for (const [name, value] of Object.entries(Deno.env.toObject())) {
    if (isReference(value) || /^GLOVES_|_PROXY$/i.test(name)) Deno.env.delete(name);
  }
  const performAll = async (): Promise<void> => {
    const service = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, echoKey);
    try {
      for (const step of STEPS) await perform(step, `127.0.0.1:${service.addr.port}`, context);
    } finally {
      await service.shutdown();
    }
  };
  Deno.mkdirSync(context.scratch, { mode: 0o700 });
  try {
    await (context.json ? withResultsOnStderr(performAll) : performAll());
  } finally {
    Deno.removeSync(context.scratch, { recursive: true });
  }
  return {
    text: "\nThe throwaway root is gone. Start your own with: gloves init",
    result: { steps: STEPS.length },
  };
}
