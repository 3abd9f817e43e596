// What a Delta table demands of new rows: CHECK constraints, invariants, generated columns and
// defaults.
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../../core/index.js';
import type { Session } from '../../engine/session.js';
import { invalidTable } from '../../errors.js';
import type { ColumnDefault, RowRule } from '../table-format.js';
import type { DefinedTable, Definition } from './definition.js';
import { fieldsIn, typeOf, type DeltaField } from './delta-schema.js';
import { dialectOfAuthor } from './expressions/author.js';
import type { SqlDialect } from './expressions/tokens.js';
import { translate, type Translation } from './expressions/translate.js';

const CONSTRAINT = /^delta\.constraints\.(.+)$/is;

interface StatedExpression {
  readonly label: string;
  readonly expression: string;
  /**
   * The expression's text in the metadata. It is undefined if Tenon has made the expression, in
   * Spark's SQL.
   */
  readonly source: string | undefined;
  /** The column whose value the expression gives. It is undefined for a condition. */
  readonly column?: DeltaField;
}

const quoted = (path: readonly string[]): string =>
  path.map((name) => `\`${name.replaceAll('`', '``')}\``).join('.');

function metadataText({ metadata }: DeltaField, key: string): string | undefined {
  return typeof metadata?.[key] === 'string' ? metadata[key] : undefined;
}

/**
 * Takes the expression out of an invariant's JSON. Other text is returned as it is, and is later
 * reported as an expression that cannot be read.
 */
function invariantIn(json: string): string {
  try {
    return (JSON.parse(json) as { expression: { expression: string } }).expression.expression;
  } catch {
    return json;
  }
}

function generationOf(field: DeltaField): StatedExpression | undefined {
  const expression = metadataText(field, 'delta.generationExpression');
  if (expression === undefined) return undefined;
  const label = `the generated column "${field.name}" (${expression})`;
  return { label, expression, source: expression, column: field };
}

function defaultOf(field: DeltaField): StatedExpression | undefined {
  const expression = metadataText(field, 'CURRENT_DEFAULT');
  if (expression === undefined) return undefined;
  const label = `the default of "${field.name}" (${expression})`;
  return { label, expression, source: expression, column: field };
}

function* conditionsOfField(
  field: DeltaField,
  path: readonly string[],
): Generator<StatedExpression> {
  const name = path.join('.');
  const invariant = metadataText(field, 'delta.invariants');
  if (invariant !== undefined) {
    const expression = invariantIn(invariant);
    yield { label: `the invariant of "${name}" (${expression})`, expression, source: invariant };
  }
  const declared = metadataText(field, '__CHAR_VARCHAR_TYPE_STRING') ?? '';
  const length = /^(?:var)?char\((\d+)\)$/i.exec(declared)?.[1];
  if (length !== undefined) {
    const expression = `coalesce(length(rtrim(${quoted(path)})), 0) <= ${length}`;
    yield { label: `the type ${declared} of "${name}"`, expression, source: undefined };
  }
  if (field.type === 'void') {
    const label = `the type void of "${name}", which holds only null until a write evolves the schema`;
    yield { label, expression: `${quoted(path)} IS NULL`, source: undefined };
  }
}

function* statedRules({ metadata, schema }: Definition): Generator<StatedExpression> {
  for (const [key, expression] of Object.entries(metadata.configuration ?? {})) {
    const name = CONSTRAINT.exec(key)?.[1];
    if (name && expression) {
      yield {
        label: `the CHECK constraint "${name}" (${expression})`,
        expression,
        source: expression,
      };
    }
  }
  // Delta has no rules for the fields inside a list or a map.
  for (const { field, path } of fieldsIn(schema)) {
    if (path) yield* conditionsOfField(field, path);
  }
  yield* schema.fields.flatMap((field) => generationOf(field) ?? []);
}

/**
 * Translates an expression for the engine. Most mean the same in both dialects. For any other, the
 * log must say who wrote it.
 */
async function translateStated(
  session: Session,
  { location, storage, definition }: DefinedTable,
  { label, expression, source, column }: StatedExpression,
): Promise<Translation> {
  const translationOrFault = (dialect: SqlDialect): Translation | string => {
    try {
      const context = { session, dialect, isExact: column !== undefined };
      return translate(expression, typeOf(definition.schema), context);
    } catch (error) {
      return messageOf(error);
    }
  };
  const outcomes = {
    spark: translationOrFault('spark'),
    datafusion: translationOrFault('datafusion'),
  };
  const isAmbiguous =
    source !== undefined && !isDeepStrictEqual(outcomes.spark, outcomes.datafusion);
  const dialect = isAmbiguous ? await dialectOfAuthor(location, storage, source) : 'spark';
  const outcome = dialect
    ? outcomes[dialect]
    : 'Spark and deltalake read it differently, and the log no longer says which of them wrote it.';
  if (typeof outcome !== 'string') return outcome;
  throw invalidTable(
    `Tenon cannot evaluate ${label} of ${location}, so it has written nothing. ${outcome}`,
    'Write the table with the engine that stated it.',
  );
}

/**
 * Returns the rule that a generated column has its expression's value, rounded to the column's
 * type.
 */
function equalsColumn(
  session: Session,
  { sql, columns }: Translation,
  field: DeltaField,
): Translation {
  const type = typeOf(field.type);
  const value = type.kind === 'float32' || type.kind === 'decimal' ? session.cast(sql, type) : sql;
  return {
    sql: `(t.${session.name(field.name)} IS NOT DISTINCT FROM (${value}))`,
    columns: [...new Set([field.name.toLowerCase(), ...columns])],
  };
}

export async function rowRules(session: Session, table: DefinedTable): Promise<RowRule[]> {
  const rules: RowRule[] = [];
  for (const stated of statedRules(table.definition)) {
    const { label, column } = stated;
    const translation = await translateStated(session, table, stated);
    rules.push({ label, ...(column ? equalsColumn(session, translation, column) : translation) });
  }
  return rules;
}

export function columnDefaults(table: DefinedTable): ColumnDefault[] {
  return table.definition.schema.fields.flatMap((field): ColumnDefault[] => {
    const generation = generationOf(field);
    const stated = generation ?? defaultOf(field);
    if (!stated) return [];
    const sql: ColumnDefault['sql'] = async ({ session }) =>
      (await translateStated(session, table, stated)).sql;
    return [{ name: field.name, isGenerated: generation !== undefined, sql }];
  });
}
