import { suggest, type ProblemList } from '../../core/index.js';
import {
  inputKey,
  isColumn,
  type ModelDescription,
  type Models,
  type Reader,
} from '../../model/index.js';
import type { Dialect } from '../dialect.js';
import { isSafeName, NAME_FIX } from '../schema/definitions.js';
import { columnOf, type Column } from './column.js';
import { isJsonKind, recordReader } from './stored-value.js';

/** The table of links of a many-to-many relation. */
export interface Junction {
  readonly name: string;
  /** The column that holds the id of this side's row. */
  readonly localColumn: string;
  /** The column that holds the id of the related row. */
  readonly remoteColumn: string;
}

/** The rows of `target` whose `remote` equals this row's `local`, directly or through a junction. */
export interface Relation {
  readonly name: string;
  readonly many: boolean;
  readonly target: Table;
  readonly local: Column;
  readonly remote: Column;
  readonly through?: Junction;
}

export interface Index {
  readonly columns: readonly Column[];
  readonly unique: boolean;
  /** The index holds only the rows in which this column is null. */
  readonly whereNull?: Column;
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
  readonly deletedAt: Column | undefined;
  readonly indexes: readonly Index[];
  /** `references` and `relations` are filled in once the tables that they lead to are planned. */
  readonly references: Map<Column, Table>;
  readonly relations: Map<string, Relation>;
  readonly readNew: Reader;
  readonly readChanges: Reader;
}

/** PostgreSQL allows about 2,700 bytes in an index entry, and a character takes up to four. */
const MAX_INDEXED_LENGTH = 640;

function checkColumns(
  { target }: ModelDescription,
  columns: readonly Column[],
  problems: ProblemList,
): void {
  columns.forEach(({ property, spec, name }, index) => {
    const report = (predicate: string, fix: string): void =>
      problems.at(
        { class: target.name, member: property.name },
        'TENON_INVALID_FIELD',
        predicate,
        fix,
      );
    const earlier = columns.slice(0, index);
    const { kind } = 'item' in spec ? spec.item : spec;
    if (kind === 'file') {
      report(
        'is a file, which a table cannot hold.',
        'Take it in a model of its own, save it, and store its name.',
      );
    }
    if (kind === 'secret') {
      report(
        'is a secret, which a table cannot hold.',
        'Store a hash of it in a write-only string.',
      );
    }
    if (!isSafeName(name)) report(`has the column name "${name}".`, NAME_FIX);
    if (earlier.some((column) => column.name.toLowerCase() === name.toLowerCase())) {
      report(
        `shares the column "${name}" with another field.`,
        'Give one of them another "column".',
      );
    }
    if (spec.role && earlier.some((column) => column.spec.role === spec.role)) {
      report(`is a second Field.${spec.role}().`, 'Keep one.');
    }
  });
}

interface DeclaredIndex {
  readonly fields: readonly string[];
  readonly unique: boolean;
  readonly isForLiveRows?: boolean;
}

/** No two nulls are equal, so `deletedAt` in a unique index would exempt every row that is not deleted. */
function uniqueIndex(fields: readonly string[], softDelete = false): DeclaredIndex {
  const otherFields = fields.filter((field) => field !== 'deletedAt');
  const isForLiveRows = softDelete && otherFields.length > 0 && otherFields.length < fields.length;
  return { fields: isForLiveRows ? otherFields : fields, unique: true, isForLiveRows };
}

/**
 * Lists each index by the names of its fields. A foreign key gets an index, unless another one over
 * all rows starts with it.
 */
function declaredIndexes({ options, properties }: ModelDescription): DeclaredIndex[] {
  const composite: DeclaredIndex[] = [
    ...(options.unique ?? []).map((fields) => uniqueIndex([fields].flat(), options.softDelete)),
    ...(options.indexes ?? []).map((fields) => ({ fields: [fields].flat(), unique: false })),
  ];
  const leadsIndex = (name: string): boolean =>
    composite.some(({ fields, isForLiveRows }) => fields[0] === name && !isForLiveRows);
  const single = properties.filter(({ name, spec }) => {
    const { unique, index, references } = spec.options;
    return unique === true || index === true || (references && !leadsIndex(name));
  });
  return [
    ...single.map(({ name, spec }) => ({ fields: [name], unique: spec.options.unique === true })),
    ...composite,
  ];
}

function indexOf(
  { fields, unique, isForLiveRows }: DeclaredIndex,
  byProperty: Table['byProperty'],
  { target }: ModelDescription,
  problems: ProblemList,
): Index {
  const report = (member: string, predicate: string, fix: string): void =>
    problems.at({ class: target.name, member }, 'TENON_INVALID_FIELD', predicate, fix);
  const columns = fields.flatMap((field) => {
    const column = byProperty.get(field);
    if (!column) {
      report(
        field,
        'is named in an index, but is not a stored field.',
        suggest(field, [...byProperty.keys()]),
      );
    } else if (isJsonKind(column.spec)) {
      report(
        field,
        'is stored as JSON, which cannot be unique or indexed.',
        'Index a field of its own instead.',
      );
    }
    return column ?? [];
  });
  const length = columns.reduce((sum, { definition }) => sum + (definition.length ?? 0), 0);
  if (length > MAX_INDEXED_LENGTH) {
    report(
      fields.join(', '),
      `can be ${length} characters long, and an index can hold ${MAX_INDEXED_LENGTH}.`,
      'Give a smaller "maxLength".',
    );
  }
  return { columns, unique, whereNull: isForLiveRows ? byProperty.get('deletedAt') : undefined };
}

/** Reports the properties that have validators but no Field, whose input would silently be lost. */
function checkUnstored({ target, properties }: ModelDescription, problems: ProblemList): void {
  for (const property of properties) {
    const isValidated = property.inference && property.validation.constraints.length > 0;
    if (!isValidated || !inputKey(property, 'create')) continue;
    problems.at(
      { class: target.name, member: property.name },
      'TENON_INVALID_FIELD',
      'is validated, but has no Field and so would not be stored.',
      'Give it one, or move it into a model for input only.',
    );
  }
}

/** Compiles a model's table. Returns undefined, with the problem reported, if it cannot have one. */
export function planTable(
  model: ModelDescription,
  dialect: Dialect,
  models: Models,
  problems: ProblemList,
): Table | undefined {
  const { table: name = '' } = model.options;
  const report = (predicate: string, fix: string): undefined => {
    problems.at({ class: model.target.name }, 'TENON_INVALID_MODEL', predicate, fix);
  };
  if (!isSafeName(name)) return report(`has the table name "${name}".`, NAME_FIX);
  const indexes = declaredIndexes(model);
  const indexed = new Set(indexes.flatMap(({ fields }) => fields));
  const columns = model.properties
    .filter(isColumn)
    .map((property) => columnOf(property, indexed.has(property.name), dialect, models));
  checkColumns(model, columns, problems);
  checkUnstored(model, problems);
  const withRole = (role: string | undefined): Column[] =>
    columns.filter(({ spec }) => spec.role === role);
  const [id] = withRole('id');
  if (!id) return report('has a table but no primary key.', 'Add "@Field.id() id!: number" to it.');
  const byProperty = new Map(columns.map((column) => [column.property.name, column]));
  return {
    model,
    name,
    sql: dialect.quote(name),
    columns,
    byProperty,
    id,
    version: withRole('version')[0],
    deletedAt: withRole('deletedAt')[0],
    indexes: indexes.map((index) => indexOf(index, byProperty, model, problems)),
    references: new Map(),
    relations: new Map(),
    readNew: recordReader(columns, true),
    readChanges: recordReader([...withRole(undefined), ...withRole('version')], false),
  };
}
