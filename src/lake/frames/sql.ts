import { invalidQuery } from '../errors.js';
import { expressionSql, Frame, nodeOf, type Operand } from './builders.js';

const HOLE = '\0';
/** Matches quoted text, quoted names and comments, to their end or to the end of the query. */
const ENCLOSED =
  /(?<!\w)[eE]'(?:[^'\\]|\\[^])*'?|'[^']*'?|"[^"]*"?|`[^`]*`?|--.*|\/\*[^]*?(?:\*\/|$)|(\$\w*\$)[^]*?(?:\1|$)/g;

/**
 * Matches the same for an engine in which a backslash escapes a quote, unless an `r` stands before
 * the text.
 */
const ENCLOSED_WITH_ESCAPES =
  /(?<!\w)[rR](?:'[^']*'?|"[^"]*"?)|'(?:[^'\\]|\\[^])*'?|"(?:[^"\\]|\\[^])*"?|`[^`]*`?|--(?:\\\n|.)*|\/\*[^]*?(?:\*\/|$)/g;

function refuseEnclosed(parts: readonly string[], pattern: RegExp): void {
  const enclosed = parts
    .join(HOLE)
    .match(pattern)
    ?.find((text) => text.includes(HOLE));
  if (enclosed !== undefined) {
    throw invalidQuery(
      `A value stands inside quotes or a comment: ${enclosed.replaceAll(HOLE, '${}').slice(0, 80)}`,
      "Leave the quotes out, as in name = ${name}, or LIKE '%' || ${part}.",
    );
  }
}

/**
 * Writes a query or an expression in the engine's own SQL. What goes into `${}` is always a value, a list of
 * values, an expression or a frame, and never SQL text.
 *
 * @example
 * sql`SELECT day, sum(total) AS revenue FROM ${orders} WHERE country = ${country} GROUP BY day`
 */
export function sql(
  strings: TemplateStringsArray,
  ...holes: readonly (Operand | readonly Operand[])[]
): Frame {
  if (!Array.isArray((strings as Partial<TemplateStringsArray>).raw)) {
    throw invalidQuery('sql is called with a string.', 'Use it as a tag, as in sql`SELECT 1`.');
  }
  // The text is taken as it was typed, so that a regular expression needs no doubled backslashes.
  const parts = strings.raw.map((part) => part.replace(/\\([`$])/g, '$1'));
  refuseEnclosed(parts, ENCLOSED);
  const lists = holes.map((hole) => [hole].flat());
  // An operand that no query can hold throws here, where it is written.
  lists.flat().forEach(nodeOf);
  return new Frame(async (renderer) => {
    if (renderer.session.hasBackslashEscapes) refuseEnclosed(parts, ENCLOSED_WITH_ESCAPES);
    let text = parts[0] ?? '';
    for (const [index, operands] of lists.entries()) {
      const items: string[] = [];
      for (const operand of operands) items.push(await expressionSql(renderer, operand));
      const list = items.length > 0 ? items.join(', ') : 'SELECT NULL WHERE false';
      // Spaces keep a value from joining the text beside it into another token.
      text += ` ${list} ${parts[index + 1] ?? ''}`;
    }
    return `${text.replace(/;\s*$/, '')}\n`;
  });
}
