import type { Column } from '../../engine/column-type.js';
import { csvCell, csvHeading, jsonMember } from '../../engine/sql/written-cells.js';
import type { FileWriteOptions, WrittenFormat } from '../../files/formats.js';
import type { Writing } from './cluster.js';
import { sparkDialect } from './dialect.js';
import { quoteName } from './syntax.js';

/**
 * Returns a select list and how to write it, or undefined for a file that Spark would not write as
 * DuckDB does.
 */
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
  const select = (
    item: (column: Column) => string,
    heading = (columnName: string) => columnName,
  ): string =>
    columns.map((column) => `${item(column)} AS ${quoteName(heading(column.name))}`).join(', ');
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
      items: select((column) => jsonMember(sparkDialect, column)),
      format: 'json',
      options: packing,
    };
  }
  if (format !== 'csv') return undefined;
  return {
    items: select(
      (column) => csvCell(sparkDialect, column, options),
      (columnName) => csvHeading(columnName, options),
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
