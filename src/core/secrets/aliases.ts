import { jsonFile, parseObject } from "../json.ts";
import type { SecretName } from "../names.ts";
import type { Session } from "../session.ts";

// A renamed secret's old names point straight at its present one, and its record lists them.

const SEAL = "alias";

export function saveAlias({ tx, keys }: Session, id: SecretName, to: SecretName): void {
  tx.put("alias", id, jsonFile(keys.records.seal(SEAL, { id, to })));
}

export async function aliasTarget(
  { tx, keys }: Session,
  name: SecretName,
): Promise<SecretName | undefined> {
  const bytes = await tx.get("alias", name);
  const stored = bytes && parseObject(bytes);
  return stored?.id === name && keys.records.isSealed(SEAL, stored)
    ? stored.to as SecretName
    : undefined;
}

/** The name that a reference stands for today. */
export async function currentName(session: Session, name: SecretName): Promise<SecretName> {
  const stored = await session.tx.get("meta", name).catch(() => true);
  return stored ? name : await aliasTarget(session, name).catch(() => undefined) ?? name;
}
