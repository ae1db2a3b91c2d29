import assert from "node:assert/strict";
import { FileStore } from "../../src/store/files/file_store.ts";
import { memoryStore } from "../../src/store/memory_store.ts";
import { bytes, Home, text } from "../support/home.ts";

const BACK_ENDS = { files: (root) => new FileStore(root), memory: memoryStore };

const CONTRACT = {
  async "a transaction reads its own writes, and later ones see them"(store) {
    await store.transaction(async (tx) => {
      for (const id of ["b/2", "a", "b/1", "bb"]) tx.put("meta", id, bytes(id));
      tx.remove("meta", "b/2");
      tx.appendAudit("one\n");
      assert.deepEqual(await tx.list("meta"), ["a", "b/1", "bb"]);
    });
    await store.transaction(async (tx) => {
      assert.deepEqual(await tx.list("meta", "b/"), ["b/1"]);
      assert.equal(text(await tx.get("meta", "a")), "a");
      assert.equal(await tx.get("ciphertext", "a"), undefined);
    });
    assert.equal(text(await store.audit.read(1, 100)), "ne\n");
  },

  async "a transaction that throws leaves nothing"(store) {
    const failing = store.transaction((tx) => {
      tx.put("meta", "a", bytes("a"));
      tx.appendAudit("one\n");
      throw new Error("given up");
    });
    await assert.rejects(failing, /given up/);
    assert.deepEqual([await store.transaction((tx) => tx.list("meta")), await store.audit.size()], [
      [],
      0,
    ]);
  },

  async "a key is never overwritten"(store) {
    await store.transaction((tx) => tx.create("identity", "ann", bytes("first")));
    await assert.rejects(store.transaction((tx) => tx.create("identity", "ann", bytes("second"))), {
      code: "E301",
    });
    assert.equal(text(await store.transaction((tx) => tx.get("identity", "ann"))), "first");
  },

  async "transactions do not overlap"(store) {
    const count = async (tx) => Number(text(await tx.get("usage", "n") ?? bytes("0")));
    const increment = async (tx) => tx.putLazily("usage", "n", bytes(String(await count(tx) + 1)));
    await Promise.all(Array.from({ length: 25 }, () => store.transaction(increment)));
    assert.equal(await store.transaction(count), 25);
  },
};

for (const [backEnd, open] of Object.entries(BACK_ENDS)) {
  for (const [promise, check] of Object.entries(CONTRACT)) {
    Deno.test(`${backEnd}: ${promise}`, async () => {
      using home = new Home();
      await check(open(home.root));
    });
  }
}

Deno.test("transactions that share a commit see each other, and fail alone", async () => {
  using home = new Home();
  const store = new FileStore(home.root);
  const count = (fail) =>
    store.transaction(async (tx) => {
      const seen = Number(text(await tx.get("usage", "n") ?? bytes("0")));
      tx.putLazily("usage", "n", bytes(String(seen + 1)));
      tx.appendAudit(`${tx.auditSize()}\n`);
      if (fail === "throw") throw new Error("no");
      if (fail) tx.create("root", "lock", bytes("taken"));
    });
  const results = await Promise.allSettled([
    count(),
    count("throw"),
    count(),
    count("commit"),
    count(),
  ]);
  assert.deepEqual(results.map(({ status }) => status === "fulfilled"), [
    true,
    false,
    true,
    false,
    true,
  ]);
  assert.deepEqual([home.readRoot("usage/n.json"), home.readRoot("audit.jsonl")], [
    "3",
    "0\n2\n4\n",
  ]);
});
