import { createHash } from "node:crypto";
import { bytes, exec } from "./home.ts";

/** Builds a root as the original gloves writes one, with the `age` program. */
export class OriginalRoot {
  constructor(home) {
    this.home = home;
    this.write("pending.json", "[]");
    this.write("vaults/sessions.json", "[]");
    this.write("audit.jsonl", "");
  }

  write(path, content) {
    return this.home.write(`${this.home.root}/${path}`, content);
  }

  /** Makes the agent's identity, and gives its recipient. */
  async key(agent) {
    const { stdout } = await exec("age-keygen", []);
    this.write(`${agent}.agekey`, stdout.match(/AGE-SECRET-KEY-\S+/)[0]);
    return stdout.match(/age1\S+/)[0];
  }

  async secret(name, value, keys, meta = {}) {
    const flags = keys.flatMap((key) => ["-r", key]);
    const ciphertext = (await exec("age", flags, { stdin: bytes(value) })).bytes;
    this.write(`store/${name}.age`, ciphertext);
    const created_by = meta.created_by ?? "default-agent";
    const record = {
      id: name,
      owner: "agent",
      created_at: "2026-03-01T09:00:00.123456789Z",
      expires_at: "2999-03-31T09:00:00.123456789Z",
      recipients: [created_by],
      created_by,
      last_accessed: null,
      access_count: 0,
      checksum: createHash("sha256").update(ciphertext).digest("hex"),
      ...meta,
    };
    this.write(`meta/${name}.json`, JSON.stringify(record, null, 2));
    const event = { timestamp: "2026-03-01T09:00:00Z", event: "secret_created", secret_id: name };
    const line = `${JSON.stringify({ ...event, by: created_by })}\n`;
    this.home.editRoot("audit.jsonl", (log) => log + line);
    return record;
  }
}
