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
  /** The columns that hold this side's id and the other side's. */
  readonly own: string;
  readonly other: string;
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
  /** These two are filled in once the tables that they lead to are planned. */
  readonly references: Map<Column, Table>;
  readonly relations: Map<string, Relation>;
  readonly readNew: Reader;
  readonly readChanges: Reader;
}

/** PostgreSQL's limit of about 2,700 bytes for an index entry, at four bytes a character. */
const MAX_INDEXED_LENGTH = 640;

function checkColumns(
  { target }: ModelDescription,
  columns: readonly Column[],
  problems: ProblemList,
): void {
  columns.forEach(({ property, spec, name }, index) => {
    const refuse = (predicate: string, fix: string): void =>
      problems.at(
        { class: target.name, member: property.name },
        'TENON_INVALID_FIELD',
        predicate,
        fix,
      );
    const earlier = columns.slice(0, index);
    if (('item' in spec ? spec.item : spec).kind === 'file') {
      refuse(
        'is a file, which a table cannot hold.',
        'Take it in a model of its own, save it, and store its name.',
      );
    }
    if (('item' in spec ? spec.item : spec).kind === 'secret') {
      refuse(
        'is a secret, which a table cannot hold.',
        'Store a hash of it in a write-only string.',
      );
    }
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
  });
}

interface DeclaredIndex {
  readonly fields: readonly string[];
  readonly unique: boolean;
  readonly isForLiveRows?: boolean;
}

/** No two nulls are equal, so `deletedAt` in a unique index would exempt every row that is not deleted. */
function uniqueIndex(fields: readonly string[], softDelete = false): DeclaredIndex {
  const others = fields.filter((field) => field !== 'deletedAt');
  const isForLiveRows = softDelete && others.length > 0 && others.length < fields.length;
  return { fields: isForLiveRows ? others : fields, unique: true, isForLiveRows };
}

/** Each index as the names of its fields. A foreign key gets one unless another over all rows starts with it. */
function declaredIndexes({ options, properties }: ModelDescription): DeclaredIndex[] {
  const composite: DeclaredIndex[] = [
    ...(options.unique ?? []).map((fields) => uniqueIndex([fields].flat(), options.softDelete)),
    ...(options.indexes ?? []).map((fields) => ({ fields: [fields].flat(), unique: false })),
  ];
  const single = properties.filter(
    ({ name, spec: { options: own } }) =>
      own.unique === true ||
      own.index === true ||
      (own.references &&
        !composite.some(({ fields, isForLiveRows }) => fields[0] === name && !isForLiveRows)),
  );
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
  const refuse = (member: string, predicate: string, fix: string): void =>
    problems.at({ class: target.name, member }, 'TENON_INVALID_FIELD', predicate, fix);
  const columns = fields.flatMap((field) => {
    const column = byProperty.get(field);
    if (!column) {
      refuse(
        field,
        'is named in an index, but is not a stored field.',
        suggest(field, [...byProperty.keys()]),
      );
    } else if (isJsonKind(column.spec)) {
      refuse(
        field,
        'is stored as JSON, which cannot be unique or indexed.',
        'Index a field of its own instead.',
      );
    }
    return column ?? [];
  });
  const length = columns.reduce((sum, { definition }) => sum + (definition.length ?? 0), 0);
  if (length > MAX_INDEXED_LENGTH) {
    refuse(
      fields.join(', '),
      `can be ${length} characters long, and an index can hold ${MAX_INDEXED_LENGTH}.`,
      'Give a smaller "maxLength".',
    );
  }
  return { columns, unique, whereNull: isForLiveRows ? byProperty.get('deletedAt') : undefined };
}

/** Undefined, with the reason reported, for a model that cannot be a table. */
export function planTable(
  model: ModelDescription,
  dialect: Dialect,
  models: Models,
  problems: ProblemList,
): Table | undefined {
  const { table: name = '' } = model.options;
  const refuse = (predicate: string, fix: string): undefined => {
    problems.at({ class: model.target.name }, 'TENON_INVALID_MODEL', predicate, fix);
  };
  if (!isSafeName(name)) return refuse(`has the table name "${name}".`, NAME_FIX);
  const indexes = declaredIndexes(model);
  const indexed = new Set(indexes.flatMap(({ fields }) => fields));
  const columns = model.properties
    .filter(isColumn)
    .map((property) => columnOf(property, indexed.has(property.name), dialect, models));
  checkColumns(model, columns, problems);
  for (const property of model.properties.filter(
    (each) => each.inference && each.validation.constraints.length > 0 && inputKey(each, 'create'),
  )) {
    problems.at(
      { class: model.target.name, member: property.name },
      'TENON_INVALID_FIELD',
      'is validated, but has no Field and so would not be stored.',
      'Give it one, or move it into a model for input only.',
    );
  }
  const withRole = (role: string | undefined): Column[] =>
    columns.filter(({ spec }) => spec.role === role);
  const [id] = withRole('id');
  if (!id) return refuse('has a table but no primary key.', 'Add "@Field.id() id!: number" to it.');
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
