/** The formats of flat files. JSON is one array, and NDJSON an object on each line. ORC is only read. */
export type FileFormat = 'csv' | 'json' | 'ndjson' | 'xlsx' | 'parquet' | 'avro' | 'orc';
export type WrittenFormat = Exclude<FileFormat, 'orc'>;

/** Options of `fromFile`. An option that is left out is detected from the file. */
export interface FileReadOptions {
  /** The file's format. Defaults to the one that its extension names. */
  readonly format?: FileFormat;
  /** The text encoding, such as `shift_jis` or `windows-1251`. A byte-order mark overrides it. */
  readonly encoding?: string;
  readonly delimiter?: string;
  /** The quote character. Defaults to `"`. With `''`, quotes are ordinary characters. */
  readonly quote?: string;
  /**
   * Whether the file has a header. With false, the columns are those of the schema, or `column_1`
   * and so on.
   */
  readonly header?: boolean;
  /** The number of rows above the header. */
  readonly skipRows?: number;
  /** The texts that mean null, besides an empty cell. */
  readonly nullValues?: readonly string[];
  /** The decimal sign. */
  readonly decimal?: '.' | ',';
  /** Reads amounts such as `$1,234.50`, `(33.52)` and `12.50-` as numbers. The currency is dropped. */
  readonly currency?: boolean;
  /** Reads `15%` as 0.15. */
  readonly percent?: boolean;
  /** Whether 03/04/2026 has the day or the month first. `ymd` is for 26/04/03. */
  readonly dateOrder?: 'dmy' | 'mdy' | 'ymd';
  /**
   * The number of rows to infer types from, or null for all. Defaults to 20,000, and to all for
   * JSON.
   */
  readonly inferRows?: number | null;
  /**
   * The sheet's name, or its position from 1. Defaults to the first that is neither hidden nor a
   * chart.
   */
  readonly sheet?: string | number;
  /** Repeats the value of a merged cell in each of its rows. By default only its first row has it. */
  readonly fillMerged?: boolean;
}

/** Options of `intoFile`. */
export interface FileWriteOptions {
  /** The file's format. Defaults to the one that its extension names. */
  readonly format?: WrittenFormat;
  /**
   * How to write the file. Defaults to `replace`. `append` writes a new file beside the earlier
   * ones.
   */
  readonly mode?: 'replace' | 'append';
  /** Puts the file in folders for the time of the write in UTC, down to this one, as in `2026/03/01`. */
  readonly dateFolders?: 'year' | 'month' | 'day' | 'hour';
  /**
   * The compression. Defaults to `zstd` for Parquet, `deflate` for Avro, and `gzip` for a path that
   * ends in `.gz`.
   */
  readonly compression?: 'none' | 'gzip' | 'zstd' | 'snappy' | 'lz4' | 'brotli' | 'deflate';
  readonly delimiter?: string;
  /** Whether to write a header. Defaults to true. */
  readonly header?: boolean;
  /** The text to write for null. Defaults to an empty cell. */
  readonly nullValue?: string;
  readonly decimal?: '.' | ',';
  /** A `strftime` format for dates. Defaults to ISO 8601. */
  readonly dateFormat?: string;
  readonly datetimeFormat?: string;
  /** Begins a CSV file with the byte-order mark that tells Excel it is UTF-8. */
  readonly bom?: boolean;
  /** Puts a `'` before text that a spreadsheet would run as a formula. Defaults to true. */
  readonly escapeFormulas?: boolean;
  readonly rowGroupSize?: number;
  readonly sheet?: string;
}

const FORMATS_BY_EXTENSION = new Map<string, FileFormat>([
  ...(['csv', 'json', 'ndjson', 'xlsx', 'parquet', 'avro', 'orc'] as const).map(
    (format) => [format, format] as const,
  ),
  ['tsv', 'csv'],
  ['txt', 'csv'],
  ['jsonl', 'ndjson'],
]);

/** Returns the format that the option names, or else the one that the path's extension does. */
export function formatOf(path: string, option: string | undefined): FileFormat | undefined {
  const extension = /\.(\w+?)(\.gz)?$/i.exec(path)?.[1]?.toLowerCase();
  return FORMATS_BY_EXTENSION.get(option ?? extension ?? '');
}

const TYPING_OPTIONS = ['dateOrder', 'decimal', 'currency', 'percent', 'inferRows'];
const GRID_OPTIONS = [...TYPING_OPTIONS, 'header', 'skipRows', 'nullValues'];

export const READ_OPTIONS: Record<FileFormat, readonly string[]> = {
  csv: [...GRID_OPTIONS, 'encoding', 'delimiter', 'quote'],
  json: [...TYPING_OPTIONS, 'encoding'],
  ndjson: [...TYPING_OPTIONS, 'encoding'],
  xlsx: [...GRID_OPTIONS, 'sheet', 'fillMerged'],
  parquet: [],
  avro: [],
  orc: [],
};

export const WRITE_OPTIONS: Record<WrittenFormat, readonly string[]> = {
  csv: [
    'delimiter',
    'header',
    'nullValue',
    'decimal',
    'dateFormat',
    'datetimeFormat',
    'bom',
    'escapeFormulas',
  ],
  json: [],
  ndjson: [],
  xlsx: ['header', 'sheet'],
  parquet: ['rowGroupSize'],
  avro: [],
};

const TEXT_COMPRESSIONS = ['none', 'gzip', 'zstd'];

export const COMPRESSIONS: Record<WrittenFormat, readonly string[]> = {
  csv: TEXT_COMPRESSIONS,
  json: TEXT_COMPRESSIONS,
  ndjson: TEXT_COMPRESSIONS,
  xlsx: [],
  parquet: [...TEXT_COMPRESSIONS, 'snappy', 'lz4', 'brotli'],
  avro: ['none', 'deflate'],
};
