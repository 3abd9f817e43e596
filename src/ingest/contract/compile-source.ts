import type { Declared } from './entity-shape.js';
import type { EntitySource } from './entity.js';
import type { Mistakes } from './mistakes.js';

type Options = NonNullable<Declared['source']['options']>;

const DELIMITED = ['csv', 'tsv'];
const GRIDS = [...DELIMITED, 'xlsx'];

/** The formats that each option is for, unless it is for all. */
const FORMATS_OF: Partial<Record<keyof Options, readonly string[]>> = {
  encoding: [...DELIMITED, 'fixed', 'json', 'xml'],
  header: GRIDS,
  header_row: GRIDS,
  data_row: ['xlsx', 'fixed'],
  separator: DELIMITED,
  quote: DELIMITED,
  json_mode: ['json'],
  sheet: ['xlsx'],
  fill_merged: ['xlsx'],
  row_tag: ['xml'],
  namespace: ['xml'],
  value_tag: ['xml'],
};

export function compileSource(
  source: Declared['source'],
  location: string,
  mistakes: Mistakes,
): EntitySource {
  const { format, options = {} } = source;
  const isFor = (key: keyof Options): boolean => FORMATS_OF[key]?.includes(format) ?? true;
  const own: Options = Object.fromEntries(
    Object.entries(options).filter(([key]) => isFor(key as keyof Options)),
  );
  for (const key of Object.keys(options) as (keyof Options)[]) {
    if (!isFor(key)) {
      mistakes.warn(options, key, `${key} means nothing for ${format}.`, 'Remove it.');
    }
  }
  const { header_row: headerRow, data_row: dataRow, encoding, separator, quote = '"' } = own;
  if (format === 'xml' && own.row_tag === undefined) {
    mistakes.at(source, 'options', 'XML needs options.row_tag.', "Name each row's element.");
  }
  if (dataRow !== undefined && dataRow <= (headerRow ?? 1)) {
    mistakes.at(options, 'data_row', 'data_row is not below header_row.', 'Rows count from 1.');
  }
  if (separator === quote) {
    mistakes.at(options, 'separator', 'The separator is also the quote.', 'Change one.');
  }
  const usualFirstRow = headerRow ?? (dataRow === undefined ? undefined : 1);
  const firstRow = own.header === false ? (dataRow ?? headerRow) : usualFirstRow;
  return {
    format,
    location,
    coerces: source.cast_mode === 'coerce',
    gap: dataRow === undefined ? undefined : Math.max(0, dataRow - (firstRow ?? 1) - 1),
    options: {
      // Contracts say UTF-8 as a matter of course, and a file that is not would only be refused.
      encoding: /utf-?8$/i.test(encoding ?? '') ? undefined : encoding,
      delimiter: separator ?? (format === 'tsv' ? '\t' : undefined),
      quote: own.quote,
      header: own.header,
      skipRows: firstRow === undefined ? undefined : firstRow - 1,
      nullValues: own.null_values,
      decimal: own.decimal,
      currency: own.currency,
      percent: own.percent,
      dateOrder: own.date_order,
      sheet: own.sheet,
      fillMerged: own.fill_merged,
    },
  };
}
