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
import { quotedList, schemaMismatch } from '../errors.js';
import { isWritable, termOf, termText } from './partition-terms.js';
import type { Layout } from './table-format.js';

/**
 * What a write does when its rows' columns differ from the table's. `strict` fails the write.
 * `evolve` adds the new columns, and fills missing ones with null. `overwrite` replaces the schema.
 */
export type SchemaMode = 'strict' | 'evolve' | 'overwrite';

/**
 * Checks whether a column can take values of this type. A value that is out of range still fails
 * its write.
 */
function fits(incoming: ColumnType, stored: ColumnType): boolean {
  // Spark has a time of day only as text.
  if (isText(incoming) || incoming.kind === 'time') return isText(stored) || stored.kind === 'time';
  if (isInteger(incoming)) return isNumeric(stored);
  if (incoming.kind === 'decimal') return stored.kind === 'decimal' || isFloat(stored);
  return (
    incoming.kind === stored.kind || (incoming.kind === 'float32' && stored.kind === 'float64')
  );
}

/** Merges the incoming columns into the stored ones, and collects what does not fit. */
class SchemaComparison {
  readonly faults: string[] = [];
  /** Whether `schema: 'evolve'` would fix all the faults. */
  canEvolveFix = true;

  constructor(private readonly canEvolve: boolean) {}

  columns(stored: readonly Column[], incoming: readonly Column[], prefix = ''): Column[] {
    const added = incoming.filter(({ name }) => !stored.some(isNamed(name)));
    if (!this.canEvolve) {
      this.faults.push(...added.map(({ name }) => `it has no column "${prefix}${name}"`));
    }
    const kept = stored.map((column) => {
      const name = prefix + column.name;
      const match = incoming.find(isNamed(column.name));
      if (!match) {
        const mayBeNull = column.nullable !== false && !column.hasDefault;
        if (!this.canEvolve || !mayBeNull) {
          this.#fault(`the rows lack its column "${name}"`, mayBeNull);
        }
        return column;
      }
      // A void column takes nulls of any type, and gets a type when the schema may evolve.
      if (column.isVoid) return this.canEvolve ? { name: column.name, type: match.type } : column;
      return { ...column, type: this.#type(column.type, match.type, name) };
    });
    // A new column is nullable, since the stored rows have no value for it.
    return [...kept, ...added.map((column) => ({ ...column, nullable: true }))];
  }

  #type(stored: ColumnType, incoming: ColumnType, name: string): ColumnType {
    if (stored.kind === 'struct' && incoming.kind === 'struct') {
      return { ...stored, fields: this.columns(stored.fields, incoming.fields, `${name}.`) };
    }
    if (
      'item' in stored &&
      'item' in incoming &&
      (stored.kind === 'map') === (incoming.kind === 'map')
    ) {
      return { ...stored, item: this.#type(stored.item, incoming.item, name) };
    }
    if (!fits(incoming, stored)) {
      this.#fault(
        `its column "${name}" is ${typeText(stored)}, and the rows have ${typeText(incoming)}`,
        false,
      );
    }
    return stored;
  }

  #fault(text: string, canEvolveFix: boolean): void {
    this.faults.push(text);
    this.canEvolveFix &&= canEvolveFix;
  }
}

function partitionColumns(
  columns: readonly Column[],
  names: readonly string[],
  label: string,
): string[] {
  const found = names.map((name) => {
    const term = termOf(name, columns);
    if (term && isWritable(term)) return termText(term);
    const reason = term ? `which is ${typeText(term.column.type)}` : 'which the rows do not have';
    throw schemaMismatch(
      `${label} cannot be partitioned by "${name}", ${reason}.`,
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

const comparableTerms = (terms: readonly string[]): string =>
  terms.join().toLowerCase().replaceAll(', ', ',');

export interface LayoutOptions {
  readonly mode: SchemaMode;
  /** The partitioning that the target states. */
  readonly partitionBy: readonly string[] | undefined;
  /** The partitioning of a new table whose target states none. */
  readonly defaultPartitionBy: readonly string[] | undefined;
}

/** Returns the columns and partitioning that a table has after these rows are written to it. */
export function nextLayout(
  base: Layout | undefined,
  incoming: readonly Column[],
  { mode, partitionBy, defaultPartitionBy }: LayoutOptions,
  label: string,
): Layout {
  const reserved = incoming.find(({ name }) => /^_tenon_/i.test(name));
  if (reserved) {
    throw schemaMismatch(
      `${label} cannot have the column "${reserved.name}": names that begin with _tenon_ are reserved.`,
      'Rename or drop it.',
    );
  }
  if (!base || mode === 'overwrite') {
    const kept = base?.partitionBy.filter((name) => termOf(name, incoming));
    return {
      columns: incoming,
      partitionBy: partitionColumns(
        incoming,
        partitionBy ?? kept ?? defaultPartitionBy ?? [],
        label,
      ),
    };
  }
  const comparison = new SchemaComparison(mode === 'evolve');
  const columns = comparison.columns(base.columns, incoming);
  const replace = "write with replace({ schema: 'overwrite' })";
  if (comparison.faults.length > 0) {
    throw schemaMismatch(
      `The rows do not fit ${label}: ${comparison.faults.join('; ')}. Its columns are ${namesOf(base.columns).join(', ')}.`,
      comparison.canEvolveFix
        ? "Change the step, or write with { schema: 'evolve' }."
        : `Cast or add the column in the step, or ${replace}.`,
    );
  }
  if (partitionBy && comparableTerms(partitionBy) !== comparableTerms(base.partitionBy)) {
    throw schemaMismatch(
      `${label} is partitioned by ${quotedList(base.partitionBy) || 'nothing'}, and its target says ${quotedList(partitionBy) || 'nothing'}.`,
      `Correct the target, or ${replace}.`,
    );
  }
  return { columns, partitionBy: base.partitionBy };
}
