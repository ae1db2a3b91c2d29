import assert from "node:assert/strict";
import http from "node:http";
import https from "node:https";
import { CANARY, CHECKOUT, exec, exists, Home, needs, text } from "./home.ts";
import { until } from "./until.ts";

/** Node 24 and the real SDKs, which `scripts/test` installs. */
export const CLIENTS = `${CHECKOUT}/.tools/clients`;
export const NODE = `${CLIENTS}/node_modules/.bin/node`;
export const needsNode = { ignore: !exists(NODE) || needs("openssl").ignore };

let made;

/** An authority, and a certificate that it signed for localhost and 127.0.0.1. */
export function testCertificates() {
  return made ??= (async () => {
    using home = new Home();
    const key = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    const { code, stderr } = await exec("sh", [
      "-ec",
      `openssl ${key} -keyout ca.key -out ca -subj /CN=test -addext keyUsage=critical,keyCertSign
       openssl ${key} -keyout key -out cert -subj /CN=host -CA ca -CAkey ca.key \\
         -addext subjectAltName=DNS:localhost,DNS:api.localhost,IP:127.0.0.1 -addext basicConstraints=CA:FALSE`,
    ], { cwd: home.path });
    assert.equal(code, 0, stderr);
    const read = (name) => Deno.readTextFileSync(`${home.path}/${name}`);
    return { ca: read("ca"), key: read("key"), cert: read("cert") };
  })();
}

/** A remote service, on loopback. It keeps what it receives, and by default sends that back. */
export class Upstream {
  static async start(handle, { tls = true, reads = true } = {}) {
    const upstream = new Upstream();
    const { key, cert } = await testCertificates();
    const serve = async (request, response) => {
      const { method, url, headers } = request;
      const bytes = reads
        ? Buffer.concat(await Array.fromAsync(request).catch(() => []))
        : Buffer.alloc(0);
      const received = { method, url, headers, body: bytes.toString() };
      upstream.received.push(received);
      if (handle) return handle({ ...received, bytes, stream: request }, response);
      response.setHeader("content-type", "application/json").end(JSON.stringify(received));
    };
    upstream.server = tls ? https.createServer({ key, cert }, serve) : http.createServer(serve);
    upstream.server.on("connection", (socket) => upstream.sockets.push(socket));
    await new Promise((resolve) => upstream.server.listen(0, "127.0.0.1", resolve));
    upstream.port = upstream.server.address().port;
    upstream.host = `localhost:${upstream.port}`;
    upstream.url = `${tls ? "https" : "http"}://${upstream.host}`;
    return upstream;
  }

  received = [];
  sockets = [];

  get last() {
    return this.received.at(-1);
  }

  get sawKey() {
    return JSON.stringify(this.received).includes(CANARY);
  }

  [Symbol.dispose]() {
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
  }
}

/** A home whose `wrap` trusts the test's servers. */
export class ProxyHome extends Home {
  static async open() {
    const home = new this();
    home.ca = home.write("upstream-ca.pem", (await testCertificates()).ca);
    return home;
  }

  /** Stores the canary for one server. */
  bind(name, upstream, ...flags) {
    return this.set(name, CANARY, "--host", upstream.host, ...flags);
  }

  wrapping(command, flags = ["--env", "KEY=gloves://api"]) {
    const program = typeof command === "string" ? ["sh", "-c", command] : command;
    return ["wrap", "--upstream-ca", this.ca, ...flags, "--", ...program];
  }

  /** Runs a program or a script under `wrap`, which must succeed and show no key. Gives its stdout. */
  async wrap(command, flags, options) {
    const { code, stdout, stderr } = await this.run(this.wrapping(command, flags), options);
    assert.equal(code, 0, stdout + stderr);
    assert.ok(!(stdout + stderr).includes(CANARY), `the key is in: ${stdout}${stderr}`);
    return stdout;
  }

  /** Starts a command that the test goes on talking to, a line at a time. */
  start(args, { env, cwd = this.path } = {}) {
    const stdio = { stdin: "piped", stdout: "piped", stderr: "piped" };
    const options = { args, cwd, env: { ...this.env, ...env }, clearEnv: true, ...stdio };
    return new Running(new Deno.Command(this.program, options).spawn());
  }

  async placeholder(name, ...flags) {
    return (await this.ok(["placeholder", name, ...flags])).trim();
  }
}

class Running {
  output = "";

  constructor(process) {
    this.process = process;
    this.input = process.stdin.getWriter();
    const read = async (stream) => {
      for await (const chunk of stream) this.output += text(chunk);
    };
    this.ended = Promise.all([read(process.stdout), read(process.stderr)]).then(() =>
      process.status
    );
  }

  /** Waits for a match in what it has not yet matched. */
  async says(pattern) {
    const match = await until(
      () => pattern.exec(this.output),
      () => `${pattern} is not in: ${this.output}`,
    );
    this.output = this.output.slice(match.index + match[0].length);
    return match;
  }

  tell(line) {
    return this.input.write(new TextEncoder().encode(`${line}\n`));
  }

  async [Symbol.asyncDispose]() {
    await this.input.close().catch(() => {});
    try {
      this.process.kill("SIGTERM");
    } catch {
      // It has ended already.
    }
    await this.ended;
  }
}

export const CURL = `curl -sS -H "Authorization: Bearer $KEY"`;
export const ruleOf = (body) => JSON.parse(body).error.rule;
