import { isInteger, isNamed, isNested, type Column } from '../engine/column-type.js';

/**
 * What a table is partitioned by: a column, or in Iceberg a part of one, as in `month(seen)` or
 * `truncate(4, code)`.
 */
export interface PartitionTerm {
  readonly column: Column;
  /** The transform as Iceberg writes it: `identity`, `month`, `truncate[4]`. */
  readonly transform: string;
}

/** Parses a term such as `month(seen)`. Returns undefined if it names none of the columns. */
export function termOf(text: string, columns: readonly Column[]): PartitionTerm | undefined {
  const whole = columns.find(isNamed(text));
  if (whole) return { column: whole, transform: 'identity' };
  const [, transform, width, name = ''] = /^(\w+)\((?:([1-9]\d{0,8}), *)?(.+)\)$/.exec(text) ?? [];
  const column = columns.find(isNamed(name));
  if (!column) return undefined;
  return { column, transform: width ? `${String(transform)}[${width}]` : String(transform) };
}

/** Writes a term as `termOf` reads it. */
export function termText({ column, transform }: PartitionTerm): string {
  if (transform === 'identity') return column.name;
  const [, name, width] = /^(.*)\[(\d+)\]$/s.exec(transform) ?? [];
  return width ? `${String(name)}(${width}, ${column.name})` : `${transform}(${column.name})`;
}

/** Checks whether Tenon can sort rows into such partitions. */
export function isWritable({ column: { type }, transform }: PartitionTerm): boolean {
  if (transform === 'identity') return !isNested(type) && !/binary|float/.test(type.kind);
  if (transform.startsWith('truncate[')) return isInteger(type) || type.kind === 'string';
  if (transform === 'hour') return type.kind === 'datetime';
  return /^(year|month|day)$/.test(transform) && type.kind.startsWith('date');
}
