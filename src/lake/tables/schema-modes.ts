import {
  isFloat,
  isInteger,
  isNamed,
  isNumeric,
  isText,
  namesOf,
  typeText,
  type Column,
  type ColumnType,
} from '../engine/column-type.js';
import { listed, schemaMismatch } from '../errors.js';
import { isWritable, termOf, termText } from './partition-terms.js';
import type { Layout } from './table-format.js';

/** `strict` needs the table's own columns. `evolve` adds new ones, and takes absent ones for null. `overwrite` replaces the schema. */
export type SchemaMode = 'strict' | 'evolve' | 'overwrite';

/** A value that is out of range still fails its write. */
function fits(given: ColumnType, stored: ColumnType): boolean {
  // Spark has a time of day only as text.
  if (isText(given) || given.kind === 'time') return isText(stored) || stored.kind === 'time';
  if (isInteger(given)) return isNumeric(stored);
  if (given.kind === 'decimal') return stored.kind === 'decimal' || isFloat(stored);
  return given.kind === stored.kind || (given.kind === 'float32' && stored.kind === 'float64');
}

class Comparison {
  readonly faults: string[] = [];
  isCurable = true;

  constructor(private readonly canGrow: boolean) {}

  columns(stored: readonly Column[], given: readonly Column[], prefix = ''): Column[] {
    const added = given.filter(({ name }) => !stored.some(isNamed(name)));
    if (!this.canGrow) {
      this.faults.push(...added.map(({ name }) => `it has no column "${prefix}${name}"`));
    }
    const kept = stored.map((column) => {
      const name = prefix + column.name;
      const other = given.find(isNamed(column.name));
      if (!other) {
        const mayBeNull = column.nullable !== false && !column.hasDefault;
        if (!this.canGrow || !mayBeNull) {
          this.#fault(`the rows lack its column "${name}"`, mayBeNull);
        }
        return column;
      }
      // A void column takes nulls of any type, and gets a type when the schema may evolve.
      if (column.isVoid) return this.canGrow ? { name: column.name, type: other.type } : column;
      return { ...column, type: this.#type(column.type, other.type, name) };
    });
    // The rows that are there have no value for it.
    return [...kept, ...added.map((column) => ({ ...column, nullable: true }))];
  }

  #type(stored: ColumnType, given: ColumnType, name: string): ColumnType {
    if (stored.kind === 'struct' && given.kind === 'struct') {
      return { ...stored, fields: this.columns(stored.fields, given.fields, `${name}.`) };
    }
    if ('item' in stored && 'item' in given && (stored.kind === 'map') === (given.kind === 'map')) {
      return { ...stored, item: this.#type(stored.item, given.item, name) };
    }
    if (!fits(given, stored)) {
      this.#fault(
        `its column "${name}" is ${typeText(stored)}, and the rows have ${typeText(given)}`,
        false,
      );
    }
    return stored;
  }

  #fault(text: string, isCurable: boolean): void {
    this.faults.push(text);
    this.isCurable &&= isCurable;
  }
}

function partitionColumns(
  columns: readonly Column[],
  names: readonly string[],
  label: string,
): string[] {
  const found = names.map((name) => {
    const term = termOf(name, columns);
    const column = term?.column;
    if (term && isWritable(term)) return termText(term);
    throw schemaMismatch(
      `${label} cannot be partitioned by "${name}", ${column ? `which is ${typeText(column.type)}` : 'which the rows do not have'}.`,
      'Use a column of text, integers or dates. Iceberg also takes year(), month(), day(), hour() and truncate(n, ) of one.',
    );
  });
  if (columns.every(({ name }) => found.includes(name))) {
    throw schemaMismatch(
      `${label} would have no column but those that it is partitioned by.`,
      'Partition it by fewer.',
    );
  }
  return [...new Set(found)];
}

const bare = (terms: readonly string[]): string => terms.join().toLowerCase().replaceAll(', ', ',');

export interface Wish {
  readonly mode: SchemaMode;
  /** As the target states it. */
  readonly partitionBy: readonly string[] | undefined;
  /** For a new table, if the target states none. */
  readonly usualPartitionBy: readonly string[] | undefined;
}

/** The columns and partitioning that a table has after these rows are written to it. */
export function nextLayout(
  base: Layout | undefined,
  given: readonly Column[],
  { mode, partitionBy, usualPartitionBy }: Wish,
  label: string,
): Layout {
  const reserved = given.find(({ name }) => /^_tenon_/i.test(name));
  if (reserved) {
    throw schemaMismatch(
      `${label} cannot have the column "${reserved.name}": names that begin with _tenon_ are reserved.`,
      'Rename or drop it.',
    );
  }
  if (!base || mode === 'overwrite') {
    const kept = base?.partitionBy.filter((name) => termOf(name, given));
    return {
      columns: given,
      partitionBy: partitionColumns(given, partitionBy ?? kept ?? usualPartitionBy ?? [], label),
    };
  }
  const comparison = new Comparison(mode === 'evolve');
  const columns = comparison.columns(base.columns, given);
  const replace = "write with replace({ schema: 'overwrite' })";
  if (comparison.faults.length > 0) {
    throw schemaMismatch(
      `The rows do not fit ${label}: ${comparison.faults.join('; ')}. Its columns are ${namesOf(base.columns).join(', ')}.`,
      comparison.isCurable
        ? "Change the step, or write with { schema: 'evolve' }."
        : `Cast or add the column in the step, or ${replace}.`,
    );
  }
  if (partitionBy && bare(partitionBy) !== bare(base.partitionBy)) {
    throw schemaMismatch(
      `${label} is partitioned by ${listed(base.partitionBy) || 'nothing'}, and its target says ${listed(partitionBy) || 'nothing'}.`,
      `Correct the target, or ${replace}.`,
    );
  }
  return { columns, partitionBy: base.partitionBy };
}
