import type { Class, ProblemList } from '../core/index.js';
import {
  outputKey,
  type FieldSpec,
  type ModelDescription,
  type Models,
  type Property,
  type Reader,
} from '../model/index.js';
import type { ColumnType, Dialect } from './dialect.js';
import type { Row } from './query.js';
import { isJsonKind, recordReader, revive, storageReader } from './stored-value.js';

/** One stored field. */
export interface Column {
  readonly property: Property;
  readonly spec: FieldSpec;
  readonly name: string;
  /** The name, quoted. */
  readonly sql: string;
  readonly nullable: boolean;
  readonly type: ColumnType;
  readonly check: Reader;
  /** Checks a value that the column is compared with. The field's own limits do not apply. */
  readonly checkOperand: Reader;
  readonly encode: (value: unknown) => unknown;
  readonly decode: (stored: unknown) => unknown;
}

/** A model with a table, compiled for one database. */
export interface Table {
  readonly model: ModelDescription;
  readonly name: string;
  readonly sql: string;
  readonly columns: readonly Column[];
  readonly byProperty: ReadonlyMap<string, Column>;
  readonly id: Column;
  readonly version: Column | undefined;
  readonly readNew: Reader;
  readonly readChanges: Reader;
}

// PostgreSQL cuts longer names short without a word. TypeORM does not escape quotes or dots in them.
const SAFE_NAME = /^[\p{L}_][\p{L}\p{N}_-]*$/u;
const isSafeName = (name: string): boolean => SAFE_NAME.test(name) && Buffer.byteLength(name) <= 63;
const NAME_FIX = 'Use up to 63 letters, digits, hyphens and underscores.';

function columnOf(property: Property, dialect: Dialect, models: Models): Column {
  const { spec } = property;
  const { column: name = property.name, optional = false, nullable = false, scale } = spec.options;
  const type = dialect.columnType(spec);
  const isJson = isJsonKind(spec);
  const operand = {
    ...spec,
    kind: spec.kind === 'email' ? 'string' : spec.kind,
    options: { scale, precision: 65 },
  };
  return {
    property,
    spec,
    name,
    sql: dialect.quote(name),
    nullable: optional || nullable,
    type,
    check: storageReader(spec, models),
    checkOperand: models.readers.input(operand as FieldSpec, { view: 'create', text: true }),
    encode: (value) => {
      if (value === null || value === undefined) return null;
      return isJson ? JSON.stringify(value) : type.encode ? type.encode(value as never) : value;
    },
    decode: (stored) => {
      // An optional field that cannot be null was absent, and reads back so.
      if (stored === null || stored === undefined) return nullable ? null : undefined;
      const value = type.decode ? type.decode(stored as never) : stored;
      return isJson ? revive(spec, value, models) : value;
    },
  };
}

function checkColumns(
  model: ModelDescription,
  columns: readonly Column[],
  problems: ProblemList,
): void {
  columns.forEach(({ property, spec, name }, index) => {
    const site = { class: model.target.name, member: property.name };
    const refuse = (predicate: string, fix: string): void =>
      problems.at(site, 'TENON_INVALID_FIELD', predicate, fix);
    const earlier = columns.slice(0, index);
    if (!isSafeName(name)) refuse(`has the column name "${name}".`, NAME_FIX);
    if (earlier.some((other) => other.name.toLowerCase() === name.toLowerCase())) {
      refuse(
        `shares the column "${name}" with another field.`,
        'Give one of them another "column".',
      );
    }
    if (spec.role && earlier.some((other) => other.spec.role === spec.role)) {
      refuse(`is a second Field.${spec.role}().`, 'Keep one.');
    }
    if (isJsonKind(spec) && (spec.options.unique || spec.options.index)) {
      refuse(
        'is stored as JSON, which cannot be unique or indexed.',
        'Index a field of its own instead.',
      );
    }
  });
}

/** Undefined, with the reason reported, for a model that cannot be a table. */
export function planTable(
  target: Class,
  dialect: Dialect,
  models: Models,
  problems: ProblemList,
): Table | undefined {
  const model = models.describe(target);
  const { table: name } = model.options;
  const refuse = (predicate: string, fix: string): undefined => {
    problems.at({ class: target.name }, 'TENON_INVALID_MODEL', predicate, fix);
  };
  if (name === undefined)
    return refuse('needs a repository, but has no table.', "Add @Model({ table: '...' }) to it.");
  if (!isSafeName(name)) return refuse(`has the table name "${name}".`, NAME_FIX);
  const columns = model.properties
    .filter(({ inference, spec }) => inference === undefined && spec.role !== 'computed')
    .map((property) => columnOf(property, dialect, models));
  checkColumns(model, columns, problems);
  const id = columns.find(({ spec }) => spec.role === 'id');
  if (!id) return refuse('has a table but no primary key.', 'Add "@Field.id() id!: number" to it.');
  const changeable = columns.filter(
    ({ spec }) => spec.role === undefined || spec.role === 'version',
  );
  return {
    model,
    name,
    sql: dialect.quote(name),
    columns,
    byProperty: new Map(columns.map((column) => [column.property.name, column])),
    id,
    version: columns.find(({ spec }) => spec.role === 'version'),
    readNew: recordReader(columns, true),
    readChanges: recordReader(changeable, false),
  };
}

/** Compiles the function that makes an instance from a row. */
export function hydrator({ model, columns }: Table): (row: Row) => object {
  const prototype = model.target.prototype as object;
  const computed = model.properties.filter(
    ({ name, spec }) => spec.compute && !(name in prototype),
  );
  const secrets = columns.filter(({ property }) => outputKey(property) === undefined);
  return (row) => {
    const instance = new model.target() as Row;
    for (const { property, name, decode } of columns) instance[property.name] = decode(row[name]);
    // A spread such as `{ ...user, token }` loses the class, and with it the allow-list.
    for (const { property } of secrets)
      Object.defineProperty(instance, property.name, { enumerable: false });
    for (const { name, spec } of computed) instance[name] = spec.compute?.(instance as never);
    return instance;
  };
}
