const QUOTED_OR_COMMENT = /'(?:[^']|'')*'|"[^"]*"|`[^`]*`|--.*|\/\*[^]*?\*\//g;

/** What a statement does, as far as choosing a connection and a way to run it needs. */
export interface StatementKind {
  readonly isRead: boolean;
  readonly givesRows: boolean;
  /** It is the kind that an app runs over and over, unlike DDL and pragmas. */
  readonly isRoutine: boolean;
  readonly isScript: boolean;
}

const MAX_REMEMBERED = 500;
const LONGEST_REMEMBERED = 2000;
const remembered = new Map<string, StatementKind>();

export function statementKind(sql: string): StatementKind {
  const known = remembered.get(sql);
  if (known) return known;
  const kind = classify(sql);
  if (remembered.size === MAX_REMEMBERED) remembered.clear();
  if (sql.length <= LONGEST_REMEMBERED) remembered.set(sql, kind);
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
