import assert from "node:assert/strict";

export const PASSPHRASE = "correct horse battery";
/** Options for a command run by the operator. */
export const AS_OPERATOR = { env: { GLOVES_OPERATOR_PASSPHRASE: PASSPHRASE } };

/** Files a request, and gives its id. */
export async function ask(home, args) {
  return (await home.json(`request --reason why ${args}`)).result.request_id;
}

/** Files a request and approves it as another agent. */
export async function lease(home, args, flags = "", options) {
  const id = await ask(home, args);
  await home.ok(`--agent human approve ${id} ${flags}`, options);
  return id;
}

export const refusals = (home) =>
  home.events("access_denied").map(({ action, rule }) => `${action} ${rule}`);

/** Checks that a command is refused, and that this reaches the audit log. */
export async function refusedOnRecord(home, args, message, recorded, options) {
  const before = refusals(home).length;
  await home.refused(args, message, options);
  assert.deepEqual([...new Set(refusals(home).slice(before))], [recorded], String(args));
}

export function editRequests(home, change) {
  home.editRoot("pending.json", (text) => {
    const records = JSON.parse(text);
    change(records);
    return JSON.stringify(records);
  });
}
