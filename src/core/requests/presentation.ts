import type { Broker, RequestView } from "../broker.ts";
import type { JsonObject } from "../json.ts";

// The shapes that the original's CLI and daemon both give.

export function listedRequest({ digest: _digest, ...request }: RequestView): JsonObject {
  return { kind: "pending", ...request };
}

export async function listEverything({ secrets, requests }: Broker): Promise<JsonObject[]> {
  const records = (await secrets.list()).map((record) => ({ kind: "secret", ...record }));
  return [...records, ...(await requests.list(false)).map(listedRequest)];
}

export function reviewObject(request: RequestView): JsonObject {
  const { id, signature: _signature, verifying_key: _key, digest: _digest, ...fields } = request;
  return { action: request.status === "denied" ? "denied" : "approved", request_id: id, ...fields };
}
