const QUOTED_OR_COMMENT = /'(?:[^']|'')*'|"[^"]*"|`[^`]*`|--.*|\/\*[^]*?\*\//g;

/** What a statement does, as far as choosing a connection and a way to run it needs. */
export interface StatementKind {
  readonly isRead: boolean;
  readonly givesRows: boolean;
  /** Whether an app runs such statements over and over, unlike DDL and pragmas. */
  readonly isRoutine: boolean;
  /** Whether the text holds several statements. */
  readonly isScript: boolean;
}

const MAX_CACHED_STATEMENTS = 500;
const MAX_CACHED_LENGTH = 2000;
const cache = new Map<string, StatementKind>();

export function statementKind(sql: string): StatementKind {
  const cached = cache.get(sql);
  if (cached) return cached;
  const kind = classify(sql);
  if (cache.size === MAX_CACHED_STATEMENTS) cache.clear();
  if (sql.length <= MAX_CACHED_LENGTH) cache.set(sql, kind);
  return kind;
}

function classify(sql: string): StatementKind {
  const bare = sql.replace(QUOTED_OR_COMMENT, ' ').toLowerCase();
  const verb = /\w+/.exec(bare)?.[0] ?? '';
  const isScript = /;\s*\S/.test(bare);
  const isQuery =
    ['select', 'values', 'explain'].includes(verb) ||
    (verb === 'with' && !/\b(insert|update|delete|replace\s+into)\b/.test(bare));
  return {
    isRead: isQuery && !isScript,
    givesRows: isQuery || verb === 'pragma' || /\breturning\b/.test(bare),
    isRoutine: ['select', 'with', 'insert', 'update', 'delete'].includes(verb),
    isScript,
  };
}
