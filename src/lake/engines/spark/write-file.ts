import type { Column } from '../../engine/column-type.js';
import { csvCell, csvHeading, jsonMember } from '../../engine/sql/written-cells.js';
import type { FileWriteOptions, WrittenFormat } from '../../files/formats.js';
import type { Writing } from './cluster.js';
import { spark } from './dialect.js';
import { name } from './syntax.js';

/** A select list, and how to write it. Undefined for a file that Spark would not write as DuckDB does. */
export function writingOf(
  columns: readonly Column[],
  format: WrittenFormat,
  options: FileWriteOptions,
): (Writing & { readonly items: string }) | undefined {
  const {
    compression,
    delimiter = ',',
    header = true,
    nullValue = '',
    bom,
    dateFormat,
    datetimeFormat,
    rowGroupSize,
  } = options;
  const select = (item: (column: Column) => string, heading = (own: string) => own): string =>
    columns.map((column) => `${item(column)} AS ${name(heading(column.name))}`).join(', ');
  if (format === 'parquet') {
    return rowGroupSize || /lz4|brotli/.test(compression ?? '')
      ? undefined
      : { items: '*', format, options: { compression: compression ?? 'zstd' } };
  }
  if (bom || dateFormat || datetimeFormat || compression === 'zstd' || delimiter === '\\') {
    return undefined;
  }
  const packing = { compression: compression ?? 'none' };
  if (format === 'ndjson') {
    return {
      items: select((column) => jsonMember(spark, column)),
      format: 'json',
      options: packing,
    };
  }
  if (format !== 'csv') return undefined;
  return {
    items: select(
      (column) => csvCell(spark, column, options),
      (own) => csvHeading(own, options),
    ),
    format,
    options: {
      ...packing,
      header: String(header),
      sep: delimiter,
      escape: '"',
      nullValue,
      ignoreLeadingWhiteSpace: 'false',
      ignoreTrailingWhiteSpace: 'false',
    },
  };
}
