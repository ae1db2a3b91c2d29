import { GlovesError } from "./errors.ts";

const HOST = /^((\*\.)?[a-z0-9_-]+(?:\.[a-z0-9_-]+)*|\[[\da-f:.]+\])(?::([1-9]\d{0,4}))?$/;

/** `HOST` or `HOST:PORT`, in lower case. `*.` stands for any name below a domain. */
export function parseHost(text: string): string {
  const [whole, host, wildcard, port = "1"] = HOST.exec(text.toLowerCase()) ?? [];
  const tooWide = wildcard && host.split(".").length < 3;
  if (whole && whole.length <= 260 && !tooWide && Number(port) <= 65535) return whole;
  const hint = "Give a name with no scheme or path, like api.example.com, *.example.com or db:5432";
  throw new GlovesError("E100", "--host is not a host", hint);
}
