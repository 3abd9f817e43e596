/** The formats of flat files. JSON is one array, and NDJSON an object on each line. ORC is only read. */
export type FileFormat = 'csv' | 'json' | 'ndjson' | 'xlsx' | 'parquet' | 'avro' | 'orc';
export type WrittenFormat = Exclude<FileFormat, 'orc'>;

/** Options of `fromFile`. What is not given is found from the file. */
export interface FileReadOptions {
  /** By default from the extension. */
  readonly format?: FileFormat;
  /** As in `shift_jis` or `windows-1251`. A byte-order mark wins over it. */
  readonly encoding?: string;
  readonly delimiter?: string;
  /** `"` by default. With `''`, quotes are ordinary characters. */
  readonly quote?: string;
  /** With false, the columns are those of the schema, or `column_1` and so on. */
  readonly header?: boolean;
  /** How many rows stand above the header. */
  readonly skipRows?: number;
  /** What means null, besides an empty cell. */
  readonly nullValues?: readonly string[];
  /** The decimal sign. */
  readonly decimal?: '.' | ',';
  /** Reads amounts such as `$1,234.50`, `(33.52)` and `12.50-` as numbers. The currency is dropped. */
  readonly currency?: boolean;
  /** Reads `15%` as 0.15. */
  readonly percent?: boolean;
  /** Whether 03/04/2026 has the day or the month first. `ymd` is for 26/04/03. */
  readonly dateOrder?: 'dmy' | 'mdy' | 'ymd';
  /** How many rows to infer types from, or null for all. 20,000 by default, and all for JSON. */
  readonly inferRows?: number | null;
  /** By name, or counted from 1. By default the first that is neither hidden nor a chart. */
  readonly sheet?: string | number;
  /** Repeats the value of a merged cell in each of its rows. By default only its first row has it. */
  readonly fillMerged?: boolean;
}

/** Options of `intoFile`. */
export interface FileWriteOptions {
  /** By default from the extension. */
  readonly format?: WrittenFormat;
  /** `replace` by default. `append` writes a new file beside the earlier ones. */
  readonly mode?: 'replace' | 'append';
  /** Puts the file in folders for the time of the write in UTC, down to this one, as in `2026/03/01`. */
  readonly dateFolders?: 'year' | 'month' | 'day' | 'hour';
  /** Parquet has `zstd` by default, and Avro `deflate`. A path that ends in `.gz` has `gzip`. */
  readonly compression?: 'none' | 'gzip' | 'zstd' | 'snappy' | 'lz4' | 'brotli' | 'deflate';
  readonly delimiter?: string;
  /** True by default. */
  readonly header?: boolean;
  /** An empty cell by default. */
  readonly nullValue?: string;
  readonly decimal?: '.' | ',';
  /** A `strftime` format. ISO 8601 by default. */
  readonly dateFormat?: string;
  readonly datetimeFormat?: string;
  /** Begins a CSV file with the byte-order mark that tells Excel it is UTF-8. */
  readonly bom?: boolean;
  /** True by default: text that a spreadsheet would run gets a `'` before it. */
  readonly escapeFormulas?: boolean;
  readonly rowGroupSize?: number;
  readonly sheet?: string;
}

const BY_EXTENSION = new Map<string, FileFormat>([
  ...(['csv', 'json', 'ndjson', 'xlsx', 'parquet', 'avro', 'orc'] as const).map(
    (format) => [format, format] as const,
  ),
  ['tsv', 'csv'],
  ['txt', 'csv'],
  ['jsonl', 'ndjson'],
]);

export const formatOf = (path: string, given: string | undefined): FileFormat | undefined =>
  BY_EXTENSION.get(given ?? /\.(\w+?)(\.gz)?$/i.exec(path)?.[1]?.toLowerCase() ?? '');

const TYPING = ['dateOrder', 'decimal', 'currency', 'percent', 'inferRows'];
const GRID = [...TYPING, 'header', 'skipRows', 'nullValues'];

export const READ_OPTIONS: Record<FileFormat, readonly string[]> = {
  csv: [...GRID, 'encoding', 'delimiter', 'quote'],
  json: [...TYPING, 'encoding'],
  ndjson: [...TYPING, 'encoding'],
  xlsx: [...GRID, 'sheet', 'fillMerged'],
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

const OF_TEXT = ['none', 'gzip', 'zstd'];

export const COMPRESSIONS: Record<WrittenFormat, readonly string[]> = {
  csv: OF_TEXT,
  json: OF_TEXT,
  ndjson: OF_TEXT,
  xlsx: [],
  parquet: [...OF_TEXT, 'snappy', 'lz4', 'brotli'],
  avro: ['none', 'deflate'],
};
