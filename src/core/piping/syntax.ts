/** Where a template takes the value. */
export const PLACEHOLDER = "{secret}";

export const fillIn = (word: string, value: string): string =>
  word.replaceAll(PLACEHOLDER, () => value);

export const isProgramName = (text: string): boolean => /^[A-Za-z0-9._+-]+$/.test(text);

/** Why `text` cannot be a URL prefix, as the end of a sentence about it. */
export function urlPrefixFault(text: string): string | undefined {
  const [, authority] = /^https?:\/\/([^/?#]*)/.exec(text) ?? [];
  if (authority === undefined) return "must start with http:// or https://";
  if (authority === "" || /\s/.test(authority)) return "must have a host, with no white space";
  if (/[?#]/.test(text)) return "must not include a query (?) or fragment (#)";
  return undefined;
}
