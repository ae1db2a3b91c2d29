import assert from "node:assert/strict";
import { brokerAt } from "../support/broker.ts";
import { connect, Daemon, freeAddress, replyOn, send } from "../support/daemon.ts";
import { bytes, CANARY, exists, Home, needs } from "../support/home.ts";
import { until } from "../support/until.ts";

const PING = { action: "ping" };

/** Only root can act as another user. */
const AS_ROOT = { ignore: Deno.uid() !== 0 || needs("ss", "lsof", "setpriv", "bash").ignore };

Deno.test("with no token it serves its own user alone, by ss or by lsof", AS_ROOT, async () => {
  using home = new Home();
  const asNobody = async ({ bind }) => {
    const script = `exec 3<>/dev/tcp/${
      bind.replace(":", "/")
    }; echo '{"action":"ping"}' >&3; cat <&3`;
    const args = ["--reuid=65534", "--regid=65534", "--clear-groups", "bash", "-c", script];
    return JSON.parse(await home.ok(args, { program: "setpriv", cwd: "/" }));
  };
  await using daemon = await Daemon.start(home);
  assert.equal((await daemon.ask(PING)).message, "pong");
  assert.equal((await send(daemon.bind, JSON.stringify(PING))).message, "pong");
  assert.match(
    (await asNobody(daemon)).error,
    /own OS user.*GLOVES_DAEMON_TOKEN or --allow-any-local-user/,
  );
  assert.equal(home.events("client_refused")[0].rule, "peer");

  const { socketOwner } = await import("../../src/drivers/socket_owner.ts");
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const client = await Deno.connect(listener.addr);
  using _accepted = await listener.accept();
  const ends = [client.localAddr, client.remoteAddr];
  for (const programs of [{ ss: "ss" }, { lsof: "lsof" }]) {
    assert.equal(await socketOwner(programs, ...ends), "0");
  }
  client.close();
  for (const programs of [{ ss: "ss" }, { lsof: "lsof" }]) {
    assert.equal(await socketOwner(programs, ...ends), undefined);
  }

  await using open = await Daemon.start(home, { flags: ["--allow-any-local-user"] });
  assert.equal((await asNobody(open)).message, "pong");
  await using blind = await Daemon.start(home, { env: { PATH: home.path } });
  assert.match((await blind.ask(PING)).error, /^forbidden.*ss or lsof/);
});

Deno.test("a slow client delays nobody, and SIGTERM lets it finish", needs("ss"), async () => {
  using home = new Home();
  await home.set("a");
  home.config("[daemon]\nio_timeout_seconds = 600");
  await using daemon = await Daemon.start(home);
  const slow = await connect(daemon.bind);
  await slow.write(bytes(`{"action":"get",`));
  assert.equal((await daemon.ask(PING)).message, "pong");
  daemon.process.kill("SIGTERM");
  await until(() => connect(daemon.bind).then((it) => it.close(), () => true));
  await slow.write(bytes(`"name":"a"}\n`));
  assert.equal(JSON.parse(await replyOn(slow)).data.secret, CANARY);
  assert.equal((await daemon.ended).code, 0);
});

Deno.test("SIGHUP loads the config again, and keeps the old one if it is broken", async () => {
  using home = new Home();
  await home.set("a");
  await using daemon = await Daemon.start(home, { env: { GLOVES_DAEMON_TOKEN: "t" } });
  const reloaded = async (toml, message) => {
    home.config(toml);
    daemon.output = "";
    daemon.process.kill("SIGHUP");
    await daemon.says(message);
    return (await daemon.ask({ action: "get", name: "a" })).status;
  };
  const acl = (use) => `[secrets.acl.default-agent]\npaths = ["*"]\noperations = ["${use}"]`;
  assert.equal(await reloaded(acl("run"), /reloaded/), "error");
  assert.equal(await reloaded("[secrets", /kept the old config.*invalid TOML/), "error");
  Deno.removeSync(`${home.path}/.gloves.toml`);
  daemon.process.kill("SIGHUP");
  await daemon.says(/kept the old config.*does not exist/);
  assert.equal(await reloaded(acl("read"), /reloaded/), "ok");
});

Deno.test("with --bind off it listens nowhere, and still reaps on its timer", async () => {
  using home = new Home();
  await using _daemon = await Daemon.start(home, { bind: "off" });
  assert.deepEqual((await home.json("permissions daemon --bind off")).result.net, []);
  const past = brokerAt(home.root);
  past.clock.now -= 2 * 86_400_000;
  await past.set("old", CANARY, { ttlDays: 1 });
  await until(() => !exists(`${home.root}/store/old.age`));
  assert.equal(home.events("secret_expired")[0].secret_id, "old");
});

Deno.test("--check tries the root and the address, and --max-requests ends it", async () => {
  using home = new Home();
  const options = { flags: ["--max-requests", "2"], env: { GLOVES_DAEMON_TOKEN: "t" } };
  await using daemon = await Daemon.start(home, options);
  await home.refused(`daemon --check --bind ${daemon.bind}`, /cannot listen on .*in use/);
  for (const bind of ["0.0.0.0:7788", "localhost:7788", "127.0.0.1:0"]) {
    await home.refused(
      `daemon --check --bind ${bind}`,
      /must be a loopback IP with a non-zero port/,
    );
  }
  await Promise.all([daemon.ask(PING), daemon.ask(PING)]);
  assert.equal((await daemon.ended).code, 0);
  const check = `daemon --check --bind ${freeAddress()}`;
  assert.equal(await home.ok(check), "ok\n");
  Deno.chmodSync(home.root, 0o755);
  await home.refused(check, /permissions 755, and must be private/);
});

Deno.test("start, status and stop run it in the background", async () => {
  using home = new Home();
  const bind = freeAddress();
  const env = { GLOVES_DAEMON_TOKEN: "t", LD_LIBRARY_PATH: "/opt" };
  const state = async () => {
    const { code, stdout } = await home.run("daemon status");
    return `${code} ${stdout.split(/[:\n]/)[0]}`;
  };
  assert.equal(await state(), "1 not running");
  await home.refused("daemon start --bind 10.0.0.1:1", /E100.*: the daemon bind address must be/);
  const { pid } = (await home.json(`daemon start --bind ${bind}`, { env })).result;
  try {
    assert.equal((await send(bind, { ...PING, token: "t" })).message, "pong");
    assert.equal((await home.json("daemon start")).result.pid, pid);
    assert.equal(await state(), "0 running");
  } finally {
    Deno.kill(pid, "SIGKILL");
  }
  await until(async () => await state() === "1 not running");
  assert.equal(await home.ok("daemon stop"), "not running\n");
  await home.ok(`daemon start --bind ${bind}`, { env });
  assert.equal(await home.ok("daemon stop"), "stopped\n");
  await assert.rejects(connect(bind));
});

Deno.test("SIGHUP finds a new config above the root, and stop ends every daemon of it", async () => {
  using home = new Home();
  using elsewhere = new Home();
  await home.set("a");
  const options = { flags: ["--root", home.root], env: { GLOVES_DAEMON_TOKEN: "t" } };
  await using first = await Daemon.start(elsewhere, options);
  await using second = await Daemon.start(elsewhere, {
    ...options,
    flags: [...options.flags, "--no-config"],
  });
  home.config(`[secrets.acl.other]\npaths = ["*"]\noperations = ["read"]`);
  for (const daemon of [first, second]) {
    daemon.process.kill("SIGHUP");
    await daemon.says(/reloaded/);
    assert.equal((await daemon.ask({ action: "get", name: "a" })).error, "forbidden");
  }
  assert.equal(await home.ok("daemon stop"), "stopped\n");
  assert.deepEqual([(await first.ended).code, (await second.ended).code], [0, 0]);
});
