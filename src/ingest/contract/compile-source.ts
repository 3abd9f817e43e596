import type { Declared } from './entity-shape.js';
import type { EntitySource } from './entity.js';
import type { Mistakes } from './mistakes.js';

type Options = NonNullable<Declared['source']['options']>;

const DELIMITED = ['csv', 'tsv'];
const GRIDS = [...DELIMITED, 'xlsx'];

/** The formats to which each option applies. An option that is not listed applies to all. */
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
  const applicable: Options = Object.fromEntries(
    Object.entries(options).filter(([key]) => isFor(key as keyof Options)),
  );
  for (const key of Object.keys(options) as (keyof Options)[]) {
    if (!isFor(key)) {
      mistakes.warn(options, key, `${key} means nothing for ${format}.`, 'Remove it.');
    }
  }
  const { header_row: headerRow, data_row: dataRow, encoding, separator, quote = '"' } = applicable;
  if (format === 'xml' && applicable.row_tag === undefined) {
    mistakes.at(source, 'options', 'XML needs options.row_tag.', "Name each row's element.");
  }
  if (dataRow !== undefined && dataRow <= (headerRow ?? 1)) {
    mistakes.at(options, 'data_row', 'data_row is not below header_row.', 'Rows count from 1.');
  }
  if (separator === quote) {
    mistakes.at(options, 'separator', 'The separator is also the quote.', 'Change one.');
  }
  const firstRowWithHeader = headerRow ?? (dataRow === undefined ? undefined : 1);
  const firstRow = applicable.header === false ? (dataRow ?? headerRow) : firstRowWithHeader;
  return {
    format,
    location,
    coerces: source.cast_mode === 'coerce',
    gap: dataRow === undefined ? undefined : Math.max(0, dataRow - (firstRow ?? 1) - 1),
    options: {
      // A stated UTF-8 is ignored, so that the encoding is detected. Contracts state it out of
      // habit, and enforcing it would only reject files that can be read.
      encoding: /utf-?8$/i.test(encoding ?? '') ? undefined : encoding,
      delimiter: separator ?? (format === 'tsv' ? '\t' : undefined),
      quote: applicable.quote,
      header: applicable.header,
      skipRows: firstRow === undefined ? undefined : firstRow - 1,
      nullValues: applicable.null_values,
      decimal: applicable.decimal,
      currency: applicable.currency,
      percent: applicable.percent,
      dateOrder: applicable.date_order,
      sheet: applicable.sheet,
      fillMerged: applicable.fill_merged,
    },
  };
}
