import { toBytes } from "../../core/bytes.ts";
import { isSecretName, type SecretName } from "../../core/names.ts";
import { isReference } from "../../core/reference.ts";
import { isLikelySecret } from "../../dotenv/likely_secret.ts";
import type { EnvEntry } from "../../dotenv/mod.ts";
import { isRedactionMarker } from "../../redact/marker.ts";
import { isOwnCredential } from "../run/bindings.ts";

export interface SourceFile {
  /** As the user would write it. */
  readonly label: string;
  readonly path: string;
  readonly bytes: Uint8Array;
  readonly entries: readonly EnvEntry[];
}

/** One variable of one file. */
export interface Candidate {
  readonly file: SourceFile;
  readonly variable: string;
  /** The line that counts. */
  readonly entry: EnvEntry;
  /** Earlier lines for the same variable that hold plain text. */
  readonly shadowed: readonly EnvEntry[];
  readonly name: SecretName;
  readonly likely: boolean;
}

/** A folder's or file's name, as a segment of a secret's. */
export const asSegment = (text: string): string =>
  text.normalize("NFKD").replace(/\p{M}/gu, "").replace(/[^\w.-]+/g, "-").replace(/\.{2,}/g, ".")
    .replace(/^[.-]+|[.-]+$/g, "").slice(0, 40);

const isPlain = ({ value }: EnvEntry): boolean => value !== "" && !isReference(value);

/** Names a variable under the namespace, or below that where another value has the name. */
class Naming {
  /** By lower-case name, with null for one that a reference stands for already. */
  readonly #taken = new Map<string, { name: string; value: string | null; variable: string }>();

  constructor(private readonly prefix: string, files: readonly SourceFile[]) {
    for (
      const { name: variable, value } of files.flatMap(({ entries }) => entries).filter((
        { value },
      ) => isReference(value))
    ) {
      const name = value.slice("gloves://".length);
      this.#taken.set(name.toLowerCase(), { name, value: null, variable });
    }
  }

  /** A file that is named beside one with a reference must not change what that reference means. */
  nameFor(file: SourceFile, { name: variable, value }: EnvEntry): string {
    const part =
      asSegment(file.label.replace(/^.*[/\\]/s, "").replace(/^\.env|\.(env|json)$/gi, "")) || "env";
    for (let attempt = 0;; attempt++) {
      const name = [
        this.prefix,
        ...attempt === 0 ? [] : [attempt === 1 ? part : `${part}-${attempt}`],
        variable,
      ].join("/");
      const holder = this.#taken.get(name.toLowerCase());
      const ownReference = holder?.value === null &&
        file.entries.some((it) => it.value === `gloves://${name}` && it.name === variable);
      if (holder && !ownReference && !(holder.name === name && holder.value === value)) continue;
      this.#taken.set(name.toLowerCase(), { name, value, variable });
      return name;
    }
  }
}

function obstacle({ name, value }: EnvEntry, secretName: string): string | undefined {
  if (isRedactionMarker(toBytes(value))) return "holds a redaction marker, not a value";
  if (value.includes("\0")) return "holds a NUL, which no variable can carry";
  if (isOwnCredential(name)) return "is gloves' own, which `run` never passes on";
  return isSecretName(secretName) ? undefined : "would make a name that is too long, or not valid";
}

/** Every variable that could be stored. Each other one with a value gets a warning. */
export function candidatesIn(
  files: readonly SourceFile[],
  prefix: string,
  warn: (message: string) => void,
): Candidate[] {
  const naming = new Naming(prefix, files);
  return files.flatMap((file) =>
    [...Map.groupBy(file.entries, ({ name }) => name)].flatMap(([variable, lines]) => {
      const entry = lines.at(-1)!;
      const shadowed = lines.slice(0, -1).filter(isPlain);
      if (!isPlain(entry)) {
        for (const { line } of shadowed) {
          warn(
            `${file.label} line ${line}: ${variable} is overridden, so its value stays there; delete the line`,
          );
        }
        return [];
      }
      const name = naming.nameFor(file, entry);
      const fault = obstacle(entry, name);
      if (fault) {
        warn(`${file.label} line ${entry.line}: ${variable} ${fault}, so it is not imported`);
      }
      const likely = [entry, ...shadowed].some(({ value }) => isLikelySecret(variable, value));
      return fault ? [] : [{ file, variable, entry, shadowed, name: name as SecretName, likely }];
    })
  );
}
