// What a Delta table demands of new rows: CHECK constraints, invariants, generated columns and defaults.
import { messageOf } from '../../core/index.js';
import type { Session } from '../engine.js';
import { invalidTable } from '../errors.js';
import type { ColumnDefault, RowRule } from '../tables/table-format.js';
import type { Definition } from './definition.js';
import { fieldsIn, typeOf, type DeltaField, type DeltaStruct } from './delta-schema.js';
import { translate, type Translation } from './expressions/translate.js';

const CONSTRAINT = /^delta\.constraints\.(.+)$/is;
const GENERATED = 'delta.generationExpression';

interface StatedRule {
  readonly label: string;
  /** In Spark's SQL. */
  readonly expression: string;
}

const quoted = (path: readonly string[]): string =>
  path.map((name) => `\`${name.replaceAll('`', '``')}\``).join('.');

function textIn({ metadata }: DeltaField, key: string): string | undefined {
  return typeof metadata?.[key] === 'string' ? metadata[key] : undefined;
}

/** An invariant is JSON. Text that is not goes on as it is, and is then reported as an expression that cannot be read. */
function invariantIn(json: string): string {
  try {
    return (JSON.parse(json) as { expression: { expression: string } }).expression.expression;
  } catch {
    return json;
  }
}

function* rulesOfField(field: DeltaField, path: readonly string[]): Generator<StatedRule> {
  const name = path.join('.');
  const invariant = textIn(field, 'delta.invariants');
  if (invariant !== undefined) {
    const expression = invariantIn(invariant);
    yield { label: `the invariant of "${name}" (${expression})`, expression };
  }
  const generation = textIn(field, GENERATED);
  if (generation !== undefined) {
    const label = `the generated column "${name}" (${generation})`;
    // The column holds the expression's value as it was rounded to fit.
    const { type } = field;
    const isRounded = typeof type === 'string' && /^(float|decimal)/.test(type);
    const value = isRounded ? `CAST((${generation}) AS ${type})` : `(${generation})`;
    yield { label, expression: `${quoted(path)} <=> ${value}` };
  }
  const declared = textIn(field, '__CHAR_VARCHAR_TYPE_STRING') ?? '';
  const length = /^(?:var)?char\((\d+)\)$/i.exec(declared)?.[1];
  if (length !== undefined) {
    const label = `the type ${declared} of "${name}"`;
    yield { label, expression: `coalesce(length(rtrim(${quoted(path)})), 0) <= ${length}` };
  }
  if (field.type === 'void') {
    const label = `the type void of "${name}", which holds only null until a write evolves the schema`;
    yield { label, expression: `${quoted(path)} IS NULL` };
  }
}

function* statedRules({ metadata, schema }: Definition): Generator<StatedRule> {
  for (const [key, expression] of Object.entries(metadata.configuration ?? {})) {
    const name = CONSTRAINT.exec(key)?.[1];
    if (name && expression) {
      yield { label: `the CHECK constraint "${name}" (${expression})`, expression };
    }
  }
  // Delta has no rules for the fields inside a list or a map.
  for (const { field, path } of fieldsIn(schema)) if (path) yield* rulesOfField(field, path);
}

function translated(
  session: Session,
  location: string,
  schema: DeltaStruct,
  { label, expression }: StatedRule,
): Translation {
  try {
    return translate(expression, typeOf(schema), session);
  } catch (cause) {
    throw invalidTable(
      `Tenon cannot evaluate ${label} of ${location}, so it has written nothing. ${messageOf(cause)}`,
      'Write the table with an engine that can, such as Spark with its own Delta library.',
    );
  }
}

export function rowRules(session: Session, location: string, definition: Definition): RowRule[] {
  return Array.from(statedRules(definition), (rule) => ({
    label: rule.label,
    ...translated(session, location, definition.schema, rule),
  }));
}

export function columnDefaults(location: string, schema: DeltaStruct): ColumnDefault[] {
  return schema.fields.flatMap((field): ColumnDefault[] => {
    const { name } = field;
    const isGenerated = textIn(field, GENERATED) !== undefined;
    const expression = textIn(field, GENERATED) ?? textIn(field, 'CURRENT_DEFAULT');
    if (expression === undefined) return [];
    const label = `the ${isGenerated ? 'generated column' : 'default of'} "${name}" (${expression})`;
    const sql: ColumnDefault['sql'] = ({ session }) =>
      translated(session, location, schema, { label, expression }).sql;
    return [{ name, isGenerated, sql }];
  });
}
