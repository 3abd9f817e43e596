import type { QueryRunner } from 'typeorm';
import type { EditContext } from './edit-context.js';
import { rowsOf } from './rows-of.js';
import type { CustomStep } from './schema-dialect.js';
import type { MigrationContext, StepOf } from './steps.js';

const NAMES_AND_COMMENTS = /"[^"]*"|--.*|\/\*[^]*?\*\//.source;
const LITERAL = /'[^']*'/.source;
const ESCAPED_LITERAL = /'(?:[^'\\]|\\[^])*'/.source;
const DOLLAR_LITERAL = /(\$(?:[A-Za-z_]\w*)?\$)[^]*?\1/.source;

/** The parts of a statement in which a colon starts no parameter. */
const NOT_PARAMETERS: Record<MigrationContext['dialect'], RegExp> = {
  sqlite: new RegExp(`${LITERAL}|\`[^\`]*\`|${NAMES_AND_COMMENTS}`, 'g'),
  postgres: new RegExp(
    `${DOLLAR_LITERAL}|\\b[Ee]${ESCAPED_LITERAL}|${LITERAL}|::|${NAMES_AND_COMMENTS}`,
    'g',
  ),
  mariadb: new RegExp(`${ESCAPED_LITERAL}|\`[^\`]*\`|${NAMES_AND_COMMENTS}`, 'g'),
};

/**
 * This replaces those colons while TypeORM fills in the parameters. No statement can contain it.
 */
const HIDDEN_COLON = '\0';

function migrationContextOf({ runner, dialect }: EditContext): MigrationContext {
  const query: MigrationContext['query'] = (text, values = {}) => {
    const [sql, parameters] = runner.dataSource.driver.escapeQueryWithParameters(
      text.replace(NOT_PARAMETERS[dialect.name], (part) => part.replaceAll(':', HIDDEN_COLON)),
      values,
    );
    return rowsOf(runner, sql.replaceAll(HIDDEN_COLON, ':'), ...(parameters as unknown[]));
  };
  return { dialect: dialect.name, query, runner };
}

/** Runs `work`, and notes in the journal if one of its statements commits the migration's transaction. */
async function watchingCommits(context: EditContext, work: () => unknown): Promise<void> {
  const { runner, dialect, journal } = context;
  if (!runner.isTransactionActive) {
    await work();
    return;
  }
  const query = runner.query.bind(runner) as (sql: string, ...rest: unknown[]) => Promise<unknown>;
  runner.query = ((sql: string, ...rest: unknown[]) => {
    const bare = sql.replace(NOT_PARAMETERS[dialect.name], ' ');
    if (/(^|;)\s*COMMIT\b|^\s*END\b/i.test(bare)) journal.hasCommitted = true;
    return query(sql, ...rest);
  }) as QueryRunner['query'];
  try {
    await work();
  } finally {
    runner.query = query as QueryRunner['query'];
  }
}

/** Runs a migration's own SQL or code. */
export function runStep(
  context: EditContext,
  { code, transaction }: StepOf<'run'>,
  { tables, onDone }: Pick<CustomStep, 'tables' | 'onDone'>,
): Promise<void> {
  const { runner, dialect, journal } = context;
  const migrationContext = migrationContextOf(context);
  const work = (): Promise<void> =>
    watchingCommits(context, () =>
      typeof code === 'string' ? migrationContext.query(code) : code?.(migrationContext),
    );
  const step = { work, tables, journal, onDone, isTransactional: transaction !== false };
  return dialect.schema.runCustom(runner, step);
}
