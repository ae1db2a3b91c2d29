// Usage: dying_writer.ts ROOT OPERATION N. Does one operation with the real broker, and is killed
// just before its Nth change to the disk. A write is left half done.
import { localBroker } from "../../src/core/local_broker.ts";
import { Secret } from "../../src/core/secret.ts";
import { FileStore } from "../../src/store/files/file_store.ts";

const [root, operation, fatalStep] = Deno.args;
let step = 0;

function mortal(owner, method, lastAct = () => {}) {
  const real = owner[method];
  owner[method] = function (...args) {
    if (++step === Number(fatalStep)) {
      lastAct(real.bind(this), ...args);
      Deno.kill(Deno.pid, "SIGKILL");
    }
    return real.apply(this, args);
  };
}

for (const method of ["renameSync", "removeSync", "mkdirSync"]) mortal(Deno, method);
// The audit head is one small write in place, which a kill cannot split.
const isHead = (bytes) => new TextDecoder().decode(bytes).startsWith(`{"head"`);
mortal(Deno.FsFile.prototype, "writeSync", (write, bytes) => {
  if (!isHead(bytes)) write(bytes.subarray(0, bytes.length >> 1));
});

const { secrets, audit } = localBroker({
  store: new FileStore(root),
  caller: { agent: "ann", interface: "cli", configSource: "none" },
  policy: [],
  clock: Date.now,
  notice() {},
  progress() {},
});

await {
  set: () => secrets.create({ name: "ns/Key", value: new Secret("the value"), ttlDays: null }),
  grant: () => secrets.grant("ns/Key", "bob"),
  revoke: () => secrets.revoke("ns/Key"),
  record: () => audit.recordCommand("list", null),
}[operation]();
