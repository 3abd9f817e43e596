import { exactPath, MAX_LINE_BYTES, prepareText, textLiteral, trimmed } from '../../lake/index.js';
import { comparison, selectCells, type CellReader } from './cells.js';

/** Widths count characters. A line may lack the spaces that would end it, which editors remove. */
export const fixedCells: CellReader = async (connection, reading, entity) => {
  const { columns, declared } = entity;
  const path = await prepareText(reading, () => connection.temporaryFile());
  connection.label(path, reading.label);
  let end = 1;
  const starts = columns.map(({ width = 0 }) => (end += width) - width);
  const cells = selectCells(entity, (index) => {
    const { width = 0, trims } = columns[index] ?? {};
    const cell = `substring(line, ${String(starts[index])}, ${width})`;
    return trims ? trimmed(cell) : `nullif(${cell}, '')`;
  });
  const rest = trimmed(`substring(line, ${end})`);
  const lines = `read_csv(${exactPath(path)}, auto_detect = false, hive_partitioning = false, compression = 'uncompressed', header = false, skip = ${(declared.source.options?.data_row ?? 1) - 1},
    delim = ${textLiteral('\u0001\u0002')}, quote = '', escape = '', new_line = '\\n', max_line_size = ${MAX_LINE_BYTES}, buffer_size = ${MAX_LINE_BYTES}, columns = {'line': 'VARCHAR'})`;
  const rows = `SELECT ${cells}, length(line) < ${String(starts.at(-1))} AS is_short, CASE WHEN ${rest} IS NOT NULL THEN [${rest}] END AS surplus
    FROM ${lines} WHERE ${trimmed('line')} IS NOT NULL`;
  return {
    ...comparison(
      columns.map(({ selector }) => selector),
      columns.map(({ index }) => index),
      entity,
    ),
    rows,
    raggedRows: rows,
    isCheap: true,
  };
};
