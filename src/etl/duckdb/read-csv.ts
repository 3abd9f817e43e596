import type { FileReading } from '../engine.js';
import { sniffLayout } from '../files/csv-layout.js';
import { headerNames } from '../files/header.js';
import { prepareText, readStart, withoutStart } from '../files/text-file.js';
import type { Connection } from './connection.js';
import { exactPath, fail, text } from './syntax.js';
import { MAX_LINE, nothing, typed } from './text-columns.js';
import { trimmed } from './text-values.js';

/** `pointed` has the places of the columns that are known to have a decimal point. */
export async function readCsv(
  connection: Connection,
  reading: FileReading,
  pointed?: ReadonlySet<number>,
): Promise<string> {
  const { label, options, declared, warn } = reading;
  const temporary = (): Promise<string> => connection.temporaryFile();
  const whole = await prepareText(reading, temporary);
  const layout = sniffLayout(
    await readStart(whole),
    options,
    declared.map((column) => column.name),
    label,
  );
  if (!layout) return nothing(reading);
  const { delimiter, rival, titleLines, titleBytes, hasTitle, header } = layout;
  if (rival !== undefined)
    warn(
      `${label}: the delimiter is taken to be ${JSON.stringify(delimiter)}, though ${JSON.stringify(rival)} fits as well. The option delimiter sets it.`,
    );
  if (hasTitle)
    warn(
      `${label}: the header is taken to be on line ${titleLines + 1}, and what is above it is left out. The option skipRows sets that.`,
    );
  const path = titleBytes > 0 ? await withoutStart(whole, titleBytes, await temporary()) : whole;
  connection.label(path, label, titleLines);

  const cells = header.map((_, index) => `c${index}`);
  const source = `SELECT * FROM read_csv(${exactPath(path)}, auto_detect = false, hive_partitioning = false, compression = 'uncompressed', header = ${String(options.header ?? true)},
    delim = ${text(delimiter)}, quote = ${text(options.quote ?? '"')}, escape = ${text(options.quote ?? '"')}, new_line = '\\n', max_line_size = ${MAX_LINE}, buffer_size = ${MAX_LINE},
    nullstr = [${['', ...(options.nullValues ?? [])].map(text).join(', ')}], columns = {${cells.map((cell) => `'${cell}': 'VARCHAR'`).join(', ')}})
    WHERE coalesce(${cells.join(', ')}) IS NOT NULL`;
  const names = headerNames(header, options.header ?? true, declared, label);
  const isSpaced = header.length > 1 && header.slice(1).every((cell) => cell.startsWith(' '));
  const columns = names.flatMap((column, index) =>
    column === undefined
      ? []
      : {
          sql: isSpaced ? `nullif(ltrim(c${index}, ' '), '')` : `c${index}`,
          name: column,
          ...(pointed?.has(index) && { decimal: '.' as const }),
          declared: declared.find((each) => each.name === column)?.type,
        },
  );
  // A spreadsheet leaves empty columns at the right. Nothing may be lost with them.
  const guards = cells
    .filter((_, index) => names[index] === undefined)
    .map(
      (cell) =>
        ` AND CASE WHEN ${trimmed(cell)} IS NULL THEN true ELSE ${fail([text(`${label} has the value `), `to_json(${cell})`, text(' in a column with no name.')], 'Give the column a header.')} END`,
    );
  const items = await typed(connection, source, columns, {
    ...reading,
    options: { ...options, delimiter },
  });
  return `SELECT ${items.join(', ')} FROM (${source}${guards.join('')})`;
}
