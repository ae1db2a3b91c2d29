import { AwsV4Signer } from "aws4fetch";
import { type Origin, originText } from "../core/proxy/destination.ts";
import { headerValue, holdBody, type Outgoing, without } from "./messages.ts";
import { badRequest } from "./refusal.ts";

const SIGNATURE =
  /^AWS4-HMAC-SHA256 Credential=[^/,\s]+(?:\/\d{8}\/([\w-]+)\/([\w.-]+)\/aws4_request, ?SignedHeaders=([^,\s]+),.*)?$/;
const REPLACED = ["authorization", "x-amz-date", "x-amz-security-token"];

/**
 * Signs the request again with the real key, over the headers that the client signed. A credential
 * with no scope, which `gloves http` sends, takes its region and service from the host.
 */
export async function resign(
  outgoing: Outgoing,
  origin: Origin,
  fields: ReadonlyMap<string, string>,
): Promise<void> {
  const { method, target, headers } = outgoing;
  const [whole, region, service, signed] = SIGNATURE.exec(headerValue(headers, "authorization")!) ??
    [];
  const payloadHash = headerValue(headers, "x-amz-content-sha256");
  if (!whole) {
    throw badRequest(
      "an AWS key only signs, and this request has no SigV4 signature",
      "Send it with an AWS SDK, or `gloves http`",
    );
  }
  if (payloadHash?.startsWith("STREAMING-AWS4")) {
    throw badRequest(
      "a body that is signed chunk by chunk cannot be signed again",
      "Turn off the SDK's chunked payload signing",
    );
  }
  const isSigned = (name: string): boolean =>
    signed?.split(";").includes(name) ?? name.startsWith("x-amz-");
  const kept = without(headers, ...REPLACED);
  const signer = new AwsV4Signer({
    method,
    url: originText(origin) + target,
    headers: [...Map.groupBy(kept, ([name]) => name.toLowerCase())].filter(([name]) =>
      isSigned(name)
    )
      .map(([name, all]) => [name, all.map(([, value]) => value).join()]),
    body: payloadHash ? undefined : new Uint8Array(await holdBody(outgoing)),
    accessKeyId: fields.get("access_key_id")!,
    secretAccessKey: fields.get("secret_access_key")!,
    sessionToken: fields.get("session_token"),
    region,
    service,
    allHeaders: true,
  });
  const added = [...(await signer.sign()).headers].filter(([name]) =>
    headerValue(kept, name) === undefined
  );
  outgoing.headers = [...kept, ...added];
}
