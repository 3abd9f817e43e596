import type { ColumnChange } from './schema-dialect.js';

/** One part of a column's definition, such as its type, `NOT NULL` or `CHECK (...)`. */
export interface Clause {
  /**
   * The kind is `name`, `type`, or the clause's keyword in lower case. `NULL` and `NOT NULL` are
   * both `null`.
   */
  readonly kind: string;
  readonly text: string;
}

const KEYWORDS = new Set([
  ...['constraint', 'primary', 'not', 'null', 'unique', 'check', 'default', 'references'],
  ...['character', 'collate', 'generated', 'as', 'on', 'comment', 'auto_increment', 'invisible'],
]);
/** After one of these, a keyword is part of the same clause, as in `DEFAULT NULL` and `ON DELETE SET NULL`. */
const CONTINUING_WORDS = new Set(['not', 'set', 'default', 'always', 'constraint']);

interface Word {
  readonly text: string;
  readonly start: number;
}

/**
 * Lists the words that are outside all brackets. `quoted` matches the database's literals and
 * quoted names.
 */
function outerWords(definition: string, quoted: RegExp): Word[] {
  const token = new RegExp(`${quoted.source}|[()]|[^\\s()'"\`]+`, 'g');
  const words: Word[] = [];
  let depth = 0;
  for (const { 0: text, index: start } of definition.matchAll(token)) {
    if (depth === 0) words.push({ text: text.toLowerCase(), start });
    if (text === '(') depth++;
    if (text === ')') depth--;
  }
  return words;
}

function startsClause(words: readonly Word[], index: number, current: string): boolean {
  const [previous = '', word = '', next = ''] = words.slice(index - 1).map(({ text }) => text);
  if (!KEYWORDS.has(word) || CONTINUING_WORDS.has(previous)) return false;
  if (word === 'on') return next === 'update' && current !== 'references';
  if (word === 'not') return next === 'null';
  return word !== 'character' || next === 'set';
}

/** Splits a column's definition, as the database has stored it, into its clauses. */
export function clausesOf(definition: string, quoted: RegExp): Clause[] {
  const words = outerWords(definition, quoted);
  const starts = [{ kind: 'name', start: 0 }];
  for (const [index, { text, start }] of words.entries()) {
    const current = starts.at(-1);
    if (index === 0 || !current) continue;
    if (startsClause(words, index, current.kind)) {
      const kind = text === 'not' ? 'null' : text;
      // A constraint's name belongs to the clause that follows it.
      if (current.kind === 'constraint') current.kind = kind;
      else starts.push({ kind, start });
    } else if (index === 1) {
      starts.push({ kind: 'type', start });
    }
  }
  return starts.map(({ kind, start }, index) => ({
    kind,
    text: definition.slice(start, starts[index + 1]?.start).trim(),
  }));
}

/** Returns the definition with the change made, and with every other clause as it was. */
export function changedDefinition(clauses: readonly Clause[], change: ColumnChange): string {
  const { type, staysText, nullable, default: defaultLiteral, foreignKey } = change;
  const textsOf = (...kinds: string[]): string[] =>
    clauses.filter(({ kind }) => kinds.includes(kind)).map(({ text }) => text);
  const replacing = (kind: string, sql: string | null | undefined): string[] => {
    if (sql === undefined) return textsOf(kind);
    return sql === null ? [] : [sql];
  };
  const wasRequired = textsOf('null').some((text) => /\bNOT\s+NULL\b/i.test(text));
  const keepsNullability = wasRequired !== nullable;
  const orderedKinds = ['name', 'type', 'character', 'collate', 'null', 'default', 'references'];
  const parts = [
    ...textsOf('name'),
    ...replacing('type', staysText ? type?.replace(/ CHARACTER SET .*/, '') : type),
    ...(type === undefined || staysText ? textsOf('character', 'collate') : []),
    ...(keepsNullability ? textsOf('null') : [nullable ? 'NULL' : 'NOT NULL']),
    // MariaDB writes DEFAULT NULL for a nullable column that has no default.
    ...replacing('default', defaultLiteral && `DEFAULT ${defaultLiteral}`).filter(
      (text) => nullable || text !== 'DEFAULT NULL',
    ),
    ...clauses.filter(({ kind }) => !orderedKinds.includes(kind)).map(({ text }) => text),
    ...replacing('references', foreignKey),
  ];
  return parts.join(' ');
}
