import { GlovesError } from "../errors.ts";
import type { SecretRecord } from "../secrets/record.ts";

const NEEDED = {
  aws: [["access_key_id"], ["secret_access_key"]],
  oauth: [["client_id"], ["client_secret", "refresh_token"]],
} as const;

/** Throws unless a placeholder for this part of the secret could work. */
export function checkFields({ id, scheme, fields = [] }: SecretRecord, field?: string): void {
  const lacking = scheme &&
    NEEDED[scheme].find((choices) => !choices.some((it) => fields.includes(it)));
  if (lacking) {
    throw new GlovesError(
      "E300",
      `field \`${lacking.join("` or `")}\` of secret \`${id}\` was not found`,
      `An ${
        scheme === "aws" ? "AWS" : "OAuth"
      } secret is stored field by field: gloves set ${id} --field ${lacking[0]}`,
    );
  }
  if (!scheme && field === undefined && fields.length > 0) {
    const hint = `Name one, like gloves://${id}#${fields[0]}`;
    throw new GlovesError("E100", `\`${id}\` has fields, and a placeholder stands for one`, hint);
  }
}
