import type { Assignment } from "./assignments.ts";

const FIELD_REFERENCE = /^gloves:\/\/[^\s#]+#[^\s#]+$/;
const EXPANSION = /\$[{(A-Za-z_]/;
const ASSIGNMENT_LINE = /\n(?:export )?[A-Z][A-Z0-9_]*=(?!=|\n)/;

interface Ambiguity {
  readonly applies: (assignment: Assignment) => boolean;
  /** Follows the variable's name. */
  readonly warning: string;
}

const AMBIGUITIES: readonly Ambiguity[] = [
  {
    applies: ({ quote, written }) =>
      !quote && written.includes("#") && !FIELD_REFERENCE.test(written),
    warning: "has a `#` that is kept in its value, where some parsers start a comment; " +
      "quote the value, or put a space before a comment",
  },
  {
    applies: ({ quote, written }) => quote !== "'" && EXPANSION.test(written),
    warning: "has a `$` that is kept as written, where some parsers expand a variable; " +
      "use single quotes if that is what you mean",
  },
  {
    applies: ({ quote, written }) => quote === '"' && /\\["\\t]/.test(written),
    warning: "has a backslash that is kept, where some parsers read an escape; " +
      "only \\n and \\r are escapes, so use single quotes for the rest",
  },
  {
    applies: ({ quote, written }) =>
      quote !== undefined && written.replaceAll(`\\${quote}`, "").includes(quote),
    warning: "has its own kind of quote inside its value, which some parsers drop; " +
      "put the value in another kind",
  },
  {
    applies: ({ written }) => ASSIGNMENT_LINE.test(written),
    warning: "has a line like NAME=value inside its quotes; check that they close where you meant",
  },
  {
    applies: ({ quote, written }) => !quote && /^[“‘„].*[”’“]$/s.test(written),
    warning: "is in typographic quotes, which are kept in its value; use straight ones",
  },
];

/** Why another parser, or the author, might read this value differently. Never quotes it. */
export const ambiguitiesOf = (assignment: Assignment): string[] =>
  AMBIGUITIES.filter(({ applies }) => applies(assignment)).map(({ warning }) => warning);
