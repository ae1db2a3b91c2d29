import { printable } from "./output.ts";

const GAP = "  ";
const LEAST_LAST_COLUMN = 8;

function columns(): number {
  try {
    return Deno.stdout.isTerminal() ? Deno.consoleSize().columns || Infinity : Infinity;
  } catch {
    return Infinity;
  }
}

/** Aligned columns. On a narrow terminal, the last ones are cut short or left out. */
export function tableText(
  heading: readonly string[],
  body: readonly (readonly string[])[],
): string {
  const rows = [heading, ...body.map((row) => row.map(printable))];
  const widths = heading.slice(0, -1).map((_, index) =>
    rows.reduce((most, row) => Math.max(most, row[index].length), 0)
  );
  const room = widths.reduce((left, width) => left - width - GAP.length, columns());
  if (room < LEAST_LAST_COLUMN && heading.length > 1) {
    return tableText(heading.slice(0, -1), body.map((row) => row.slice(0, -1)));
  }
  const lines = rows.map((row) => {
    const last = [...row.at(-1)!];
    const shown = last.length > room && heading.length > 1
      ? `${last.slice(0, room - 1).join("")}…`
      : last.join("");
    return [...widths.map((width, index) => row[index].padEnd(width)), shown].join(GAP).trimEnd();
  });
  if (Deno.stdout.isTerminal() && !Deno.noColor) lines[0] = `\x1b[1m${lines[0]}\x1b[0m`;
  return lines.join("\n");
}

/** Like `in 3d` or `5h ago`. */
export function relativeTime(time: string, now: number = Date.now()): string {
  const minutes = (Date.parse(time) - now) / 60_000;
  const [size, unit] =
    ([[2880, "d"], [120, "h"], [0, "m"]] as const).find(([least]) => Math.abs(minutes) >= least) ??
      [0, "m"];
  const amount = `${Math.round(Math.abs(minutes) / Math.max(1, size / 2))}${unit}`;
  return minutes > 0 ? `in ${amount}` : `${amount} ago`;
}
