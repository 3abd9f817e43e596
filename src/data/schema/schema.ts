import { suggest } from '../../core/index.js';
import {
  changesPrimaryKey,
  COLUMN_TYPES,
  isInternal,
  isSafeName,
  isSameIndex,
  NAME_FIX,
  normalizeColumn,
  type ColumnDefinition,
  type IndexDefinition,
  type Snapshot,
  type TableDefinition,
} from './definitions.js';
import type { MigrationCode, Step } from './steps.js';

/**
 * The schema changes that a migration's `change` method can make. A call runs nothing yet: each
 * step is recorded, so that it works on every database and can be reverted.
 */
export interface Schema {
  createTable(table: string, columns: Readonly<Record<string, ColumnDefinition>>): void;
  dropTable(table: string): void;
  renameTable(table: string, to: string): void;
  addColumn(table: string, column: string, definition: ColumnDefinition): void;
  /**
   * Changes a column to a whole new definition. It fails, and changes nothing, if a value would be
   * lost.
   */
  alterColumn(table: string, column: string, definition: ColumnDefinition): void;
  dropColumn(table: string, column: string): void;
  renameColumn(table: string, column: string, to: string): void;
  /**
   * Adds an index. With `whereNull`, the index holds only the rows in which that column is null.
   * With `concurrently`, PostgreSQL builds it outside the migration's transaction, while the table
   * still takes writes.
   */
  addIndex(
    table: string,
    columns: readonly string[],
    options?: {
      readonly unique?: boolean;
      readonly whereNull?: string;
      readonly concurrently?: boolean;
    },
  ): void;
  dropIndex(
    table: string,
    columns: readonly string[],
    options?: { readonly unique?: boolean; readonly whereNull?: string },
  ): void;
  /**
   * Runs your own SQL or code, to move data. Without `down`, the migration cannot be reverted.
   * `transaction: false` runs it outside any transaction on PostgreSQL and MariaDB.
   */
  run(
    up: string | MigrationCode,
    down?: string | MigrationCode,
    options?: { readonly transaction?: boolean },
  ): void;
}

type IndexOptions = NonNullable<Parameters<Schema['addIndex']>[2]>;

/** A step is recognised by a hash of its keys, so an option that is not used must add no key. */
function indexOf(
  columns: readonly string[],
  { unique = false, whereNull }: IndexOptions,
): IndexDefinition {
  return { columns, unique, ...(whereNull !== undefined && { whereNull }) };
}

function checkName(name: string, taken: ReadonlyMap<string, unknown>): void {
  if (!isSafeName(name)) throw new Error(`"${name}" cannot be a name. ${NAME_FIX}`);
  if (taken.has(name)) {
    throw new Error(`a step makes "${name}", which an earlier one has already made.`);
  }
}

function getExisting<T>(name: string, all: ReadonlyMap<string, T>): T {
  const found = all.get(name);
  if (found) return found;
  throw new Error(`no earlier step has made "${name}". ${suggest(name, [...all.keys()])}`);
}

function primaryKeyError(table: string): Error {
  return new Error(
    `the primary key of ${table} cannot be changed. Copy its rows into a new table.`,
  );
}

function checkColumn(definition: ColumnDefinition): ColumnDefinition {
  // The defaults are valid values, so that an option that is left out passes.
  const {
    type,
    length = 1,
    precision,
    scale,
    references = 'a.b',
    onDelete = 'restrict',
  } = definition;
  const sizes = type === 'decimal' ? [precision, scale] : [length];
  const isValid =
    COLUMN_TYPES.includes(type) &&
    sizes.every(Number.isInteger) &&
    /^[^.]+\.[^.]+$/.test(references) &&
    references.split('.').every(isSafeName) &&
    ['restrict', 'cascade', 'set null'].includes(onDelete);
  if (isValid) return normalizeColumn(definition);
  throw new Error(
    `${JSON.stringify(definition)} is not a column. A decimal needs "precision" and "scale", and "references" is "table.column".`,
  );
}

/** Records steps and their inverses, and keeps `snapshot` as they would leave the database. */
export class SchemaRecorder implements Schema {
  readonly up: Step[] = [];
  /** For each step of `up`, the steps that undo it. */
  readonly inverses: Step[][] = [];

  constructor(private readonly snapshot: Snapshot) {}

  createTable(table: string, declared: Readonly<Record<string, ColumnDefinition>>): void {
    checkName(table, this.snapshot);
    if (isInternal(table)) {
      throw new Error(`"${table}" starts with tenon_, which is kept for Tenon's own tables.`);
    }
    for (const name of Object.keys(declared)) checkName(name, new Map());
    const columns = new Map(
      Object.entries(declared).map(([name, definition]) => [name, checkColumn(definition)]),
    );
    this.snapshot.set(table, { columns: new Map(columns), indexes: [] });
    this.#record({ op: 'createTable', table, columns }, { op: 'dropTable', table });
  }

  dropTable(table: string): void {
    const { columns, indexes } = this.#table(table);
    this.snapshot.delete(table);
    const addIndexes = indexes.map((index): Step => ({ op: 'addIndex', table, index }));
    this.#record({ op: 'dropTable', table }, { op: 'createTable', table, columns }, ...addIndexes);
  }

  renameTable(table: string, to: string): void {
    checkName(to, this.snapshot);
    this.snapshot.set(to, this.#table(table));
    this.snapshot.delete(table);
    this.#updateReferences((target, column) => `${target === table ? to : target}.${column}`);
    this.#record({ op: 'renameTable', table, to }, { op: 'renameTable', table: to, to: table });
  }

  addColumn(table: string, column: string, declared: ColumnDefinition): void {
    const { columns } = this.#table(table);
    checkName(column, columns);
    const definition = checkColumn(declared);
    if (definition.primary) throw primaryKeyError(table);
    columns.set(column, definition);
    this.#record(
      { op: 'addColumn', table, column, definition },
      { op: 'dropColumn', table, column },
    );
  }

  alterColumn(table: string, column: string, declared: ColumnDefinition): void {
    const { columns } = this.#table(table);
    const from = getExisting(column, columns);
    const definition = checkColumn(declared);
    if (changesPrimaryKey(from, definition)) throw primaryKeyError(table);
    columns.set(column, definition);
    this.#record(
      { op: 'alterColumn', table, column, definition, from },
      { op: 'alterColumn', table, column, definition: from, from: definition },
    );
  }

  dropColumn(table: string, column: string): void {
    const { columns, indexes } = this.#table(table);
    const definition = getExisting(column, columns);
    for (const index of indexes) {
      if ([...index.columns, index.whereNull].includes(column)) {
        this.dropIndex(table, index.columns, index);
      }
    }
    columns.delete(column);
    this.#record(
      { op: 'dropColumn', table, column },
      { op: 'addColumn', table, column, definition, isRestored: true },
    );
  }

  renameColumn(table: string, column: string, to: string): void {
    const stored = this.#table(table);
    getExisting(column, stored.columns);
    checkName(to, stored.columns);
    const rename = (name: string): string => (name === column ? to : name);
    stored.columns = new Map(
      [...stored.columns].map(([name, definition]) => [rename(name), definition]),
    );
    stored.indexes = stored.indexes.map(({ columns, unique, whereNull }) =>
      indexOf(columns.map(rename), { unique, whereNull: whereNull && rename(whereNull) }),
    );
    this.#updateReferences((target, name) => `${target}.${target === table ? rename(name) : name}`);
    this.#record(
      { op: 'renameColumn', table, column, to },
      { op: 'renameColumn', table, column: to, to: column },
    );
  }

  addIndex(table: string, columns: readonly string[], options: IndexOptions = {}): void {
    const stored = this.#table(table);
    const index = indexOf(columns, options);
    for (const column of columns.concat(index.whereNull ?? [])) getExisting(column, stored.columns);
    if (index.whereNull !== undefined && !index.unique) {
      throw new Error('"whereNull" is only for a unique index.');
    }
    stored.indexes = [...stored.indexes.filter((existing) => !isSameIndex(existing, index)), index];
    this.#record(
      { op: 'addIndex', table, index, ...(options.concurrently && { concurrently: true }) },
      { op: 'dropIndex', table, index },
    );
  }

  dropIndex(table: string, columns: readonly string[], options: IndexOptions = {}): void {
    const stored = this.#table(table);
    const index = stored.indexes.find((existing) =>
      isSameIndex(existing, indexOf(columns, options)),
    );
    if (!index) {
      const kind = options.unique ? 'unique' : 'plain';
      throw new Error(`${table} has no ${kind} index on ${columns.join(', ')}.`);
    }
    stored.indexes = stored.indexes.filter((existing) => existing !== index);
    this.#record({ op: 'dropIndex', table, index }, { op: 'addIndex', table, index });
  }

  run(
    up: string | MigrationCode,
    down?: string | MigrationCode,
    { transaction = true } = {},
  ): void {
    const options = transaction ? {} : { transaction };
    this.#record({ op: 'run', code: up, ...options }, { op: 'run', code: down, ...options });
  }

  #table(name: string): TableDefinition {
    return getExisting(name, this.snapshot);
  }

  #record(step: Step, ...inverse: Step[]): void {
    this.up.push(step);
    this.inverses.push(inverse);
  }

  /** Foreign keys follow what they refer to when it is renamed. */
  #updateReferences(change: (table: string, column: string) => string): void {
    for (const { columns } of this.snapshot.values()) {
      for (const [name, definition] of columns) {
        const [table, column] = definition.references?.split('.') ?? [];
        if (table && column) {
          columns.set(name, { ...definition, references: change(table, column) });
        }
      }
    }
  }
}
