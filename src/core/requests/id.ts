import { GlovesError } from "../errors.ts";

export const isRequestId = (text: string): boolean =>
  /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/.test(text);

export const badRequestId = (fault: string): GlovesError =>
  new GlovesError("E102", fault, "Take the id from: gloves requests list");

/** A lease has the id of its request. */
export function parseRequestId(text: string): string {
  const id = text.trim().toLowerCase();
  if (isRequestId(id)) return id;
  throw badRequestId("the request id is not a UUID");
}
