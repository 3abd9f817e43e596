import { exactPath, MAX_LINE_BYTES, prepareText, textLiteral, trimmed } from '../../lake/index.js';
import { compareColumns, selectCells, type CellReader } from './cells.js';

/**
 * Opens a fixed-width file. Widths count characters. A line may lack its trailing spaces, since
 * editors remove them.
 */
export const fixedCells: CellReader = async (connection, reading, entity) => {
  const { columns, declared } = entity;
  const path = await prepareText(reading, () => connection.temporaryFile());
  connection.label(path, reading.label);
  let end = 1;
  const starts: number[] = [];
  for (const { width = 0 } of columns) {
    starts.push(end);
    end += width;
  }
  const cells = selectCells(entity, (index) => {
    const { width = 0, trims } = columns[index] ?? {};
    const cell = `substring(line, ${String(starts[index])}, ${width})`;
    return trims ? trimmed(cell) : `nullif(${cell}, '')`;
  });
  const rest = trimmed(`substring(line, ${end})`);
  const skippedRows = (declared.source.options?.data_row ?? 1) - 1;
  const lines = `read_csv(${exactPath(path)}, auto_detect = false, hive_partitioning = false, compression = 'uncompressed', header = false, skip = ${skippedRows},
    delim = ${textLiteral('\u0001\u0002')}, quote = '', escape = '', new_line = '\\n', max_line_size = ${MAX_LINE_BYTES}, buffer_size = ${MAX_LINE_BYTES}, columns = {'line': 'VARCHAR'})`;
  const rows = `SELECT ${cells}, length(line) < ${String(starts.at(-1))} AS is_short, CASE WHEN ${rest} IS NOT NULL THEN [${rest}] END AS surplus
    FROM ${lines} WHERE ${trimmed('line')} IS NOT NULL`;
  return {
    ...compareColumns(
      columns.map(({ selector }) => selector),
      columns.map(({ index }) => index),
      entity,
    ),
    rows,
    raggedRows: rows,
    isCheapToReread: true,
  };
};
