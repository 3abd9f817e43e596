import { isInteger, isNamed, isNested, type Column } from '../engine/column-type.js';

/** What a table is partitioned by: a column, or in Iceberg a part of one, as in `month(seen)` or `truncate(4, code)`. */
export interface PartitionTerm {
  readonly column: Column;
  /** As Iceberg writes it: `identity`, `month`, `truncate[4]`. */
  readonly transform: string;
}

export function termOf(text: string, columns: readonly Column[]): PartitionTerm | undefined {
  const whole = columns.find(isNamed(text));
  if (whole) return { column: whole, transform: 'identity' };
  const [, transform, width, name = ''] = /^(\w+)\((?:([1-9]\d{0,8}), *)?(.+)\)$/.exec(text) ?? [];
  const column = columns.find(isNamed(name));
  return column && { column, transform: `${String(transform)}${width ? `[${width}]` : ''}` };
}

export const termText = ({ column, transform }: PartitionTerm): string =>
  transform === 'identity'
    ? column.name
    : `${transform.replace(/(?:\[(\d+)\])?$/, (_, width?: string) => (width ? `(${width}, ` : '('))}${column.name})`;

/** Whether Tenon can sort rows into such partitions. */
export function isWritable({ column: { type }, transform }: PartitionTerm): boolean {
  if (transform === 'identity') return !isNested(type) && !/binary|float/.test(type.kind);
  if (transform.startsWith('truncate[')) return isInteger(type) || type.kind === 'string';
  return /^(year|month|day)$/.test(transform)
    ? type.kind.startsWith('date')
    : transform === 'hour' && type.kind === 'datetime';
}
