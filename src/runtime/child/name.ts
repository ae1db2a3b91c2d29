/**
 * A program's name without its folder, if it can be shown. A word with a space, `=` or `?` is more
 * likely a whole command line or an assignment, which can hold a value.
 */
export function programName(word: string): string | undefined {
  const name = word.replace(/^.*[/\\]/s, "");
  const plain = /^[\p{L}\p{N}_.+@[-]{1,64}$/u.test(name) && !/[=?"']|:\/\/|\s-/.test(word) &&
    (!/\s/.test(word) || /^(\.{0,2}\/|[A-Z]:)/.test(word));
  return plain ? name : undefined;
}
