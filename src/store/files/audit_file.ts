import { NEWLINE } from "../../core/bytes.ts";
import { AUDIT_LOG } from "./layout.ts";
import { type PrivateFolder, writeAll } from "./private_folder.ts";

/** The audit log on disk. Only a holder of the root's lock may write. */
export class AuditFile {
  constructor(private readonly root: PrivateFolder) {}

  size(): number {
    return this.root.inspect(AUDIT_LOG)?.size ?? 0;
  }

  read(offset: number, length: number): Uint8Array {
    if (offset >= this.size()) return new Uint8Array();
    using file = this.root.open(AUDIT_LOG, { read: true });
    file.seekSync(offset, Deno.SeekMode.Start);
    const bytes = new Uint8Array(length);
    let done = 0;
    for (let count; done < length && (count = file.readSync(bytes.subarray(done)));) done += count;
    return bytes.subarray(0, done);
  }

  /** Appends durably, or throws and leaves the log as it was. */
  append(bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    const before = this.size();
    using file = this.root.open(AUDIT_LOG, { append: true, create: true });
    try {
      writeAll(file, bytes);
      file.syncDataSync();
    } catch (error) {
      file.truncateSync(before);
      throw error;
    }
    if (before === 0) this.root.syncFolder("");
  }

  /** Finishes an append at `offset` that a crash may have interrupted. Safe to repeat. */
  complete(offset: number, bytes: Uint8Array): void {
    const present = this.read(offset, bytes.length);
    if (present.every((byte, index) => byte === bytes[index])) {
      return this.append(bytes.subarray(present.length));
    }
    // Something else has written there since. Keep both, for `audit verify` to report.
    if (this.read(this.size() - 1, 1)[0] !== NEWLINE) this.append(Uint8Array.of(NEWLINE));
    this.append(bytes);
  }
}
