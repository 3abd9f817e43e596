// This file lists every key that an entity may have.
import { isEncoding } from '../../lake/index.js';
import {
  anyText,
  flag,
  list,
  object,
  oneOf,
  scalar,
  template,
  text,
  unsupported,
  wholeNumber,
  type Read,
} from './shapes.js';

export const MAX_COLUMNS = 1024;

/** Matches a name that a folder can have on any system. */
export const FOLDER_NAME = /^(?!\.+$)[^/\\:*?"<>|\p{Cc}]{1,100}$/u;
export const folderName = scalar(
  'a name of up to 100 characters that a folder can have',
  (value) => (FOLDER_NAME.test(value) ? value : undefined),
);

const names = list(text, 1, MAX_COLUMNS);
const ONE_CHARACTER = /^[^\n\r\0]$/u;
const character = scalar('one character', (value) => {
  if (value === '\\t') return '\t';
  return ONE_CHARACTER.test(value) ? value : undefined;
});
/** The empty text turns quoting off. */
const quote = scalar('one character, or "" for none', (value) => {
  if (/^(|none|false)$/i.test(value)) return '';
  return ONE_CHARACTER.test(value) ? value : undefined;
});
const inStorage = { storage: text, filesystem: text };

const SOURCE = object(
  {
    format: oneOf('csv', 'tsv', 'fixed', 'json', 'xlsx', 'xml', 'parquet', 'avro', 'orc'),
    path: template,
  },
  {
    ...inStorage,
    cast_mode: oneOf('strict', 'coerce'),
    options: object(
      {},
      {
        glob: template,
        recursive: flag,
        encoding: scalar('a name such as utf-8, windows-1252 or shift_jis', (value) =>
          isEncoding(value) || /^lossy[-_]?utf-?8$/i.test(value) ? value : undefined,
        ),
        header: flag,
        header_row: wholeNumber(1, 10_000),
        data_row: wholeNumber(2, 10_000),
        separator: character,
        quote,
        null_values: list(anyText, 0, 100),
        decimal: oneOf('.', ','),
        currency: flag,
        percent: flag,
        date_order: oneOf('dmy', 'mdy', 'ymd'),
        date_as_midnight: flag,
        json_mode: oneOf('array', 'ndjson'),
        sheet: text,
        fill_merged: flag,
        row_tag: text,
        namespace: text,
        value_tag: text,
      },
    ),
  },
);

const NO_MOTHERDUCK = unsupported('Write to a local .duckdb file.');

const ACCEPTED = object(
  { format: oneOf('parquet', 'delta', 'iceberg', 'duckdb'), path: template },
  {
    ...inStorage,
    options: object(
      {},
      {
        compression: oneOf('snappy', 'gzip', 'zstd', 'uncompressed'),
        row_group_size: wholeNumber(1),
        max_size_per_file: wholeNumber(1),
      },
    ),
    partition_by: names,
    partition_spec: list(
      object({ column: text }, { transform: oneOf('identity', 'year', 'month', 'day', 'hour') }),
      1,
      64,
    ),
    iceberg: object({}, { catalog: text, namespace: text, table: text, location: template }),
    merge: object(
      {},
      {
        ignore_columns: list(text),
        compare_columns: list(text),
        scd2: object(
          {},
          { current_flag_column: text, valid_from_column: text, valid_to_column: text },
        ),
      },
    ),
    duckdb: object(
      { table: text },
      { schema: text, connection: NO_MOTHERDUCK, token: NO_MOTHERDUCK },
    ),
    delta: unsupported('Register the table in Unity Catalog yourself, once.'),
  },
);

const COLUMN = object(
  { name: text, type: text },
  { source: text, nullable: flag, unique: flag, width: wholeNumber(1, 1_000_000), trim: flag },
);

const SCHEMA = object(
  {},
  {
    columns: list(COLUMN, 1, MAX_COLUMNS),
    model: text,
    primary_key: names,
    unique_keys: list(names, 1, 64),
    normalize_columns: object(
      {},
      { enabled: flag, strategy: oneOf('snake_case', 'lower', 'camel_case', 'none') },
    ),
    mismatch: object(
      {},
      {
        missing_columns: oneOf('fill_nulls', 'reject_file'),
        extra_columns: oneOf('ignore', 'reject_file'),
      },
    ),
    schema_evolution: object(
      {},
      { mode: oneOf('strict', 'add_columns'), on_incompatible: oneOf('fail') },
    ),
  },
);

const MASK = object(
  { name: text, strategy: oneOf('hash', 'drop', 'nullify', 'redact', 'mask') },
  { mask_pattern: text, redact_value: anyText },
);

export const ENTITY = object(
  {
    name: folderName,
    source: SOURCE,
    sink: object(
      { accepted: ACCEPTED },
      {
        write_mode: oneOf('overwrite', 'append', 'merge_scd1', 'merge_scd2'),
        rejected: object({ format: oneOf('csv'), path: template }, inStorage),
        archive: object({ path: template }, { storage: text }),
      },
    ),
    policy: object({ severity: oneOf('warn', 'reject', 'abort') }, {}),
    schema: SCHEMA,
  },
  {
    domain: folderName,
    metadata: object(
      {},
      { data_product: text, domain: text, owner: text, description: text, tags: list(text) },
    ),
    incremental_mode: oneOf('none', 'file', 'archive'),
    state: object({}, { path: template, changed_files: oneOf('skip', 'ingest') }),
    pii: object({ columns: list(MASK) }, {}),
  },
);

/** An entity as its contract declares it. */
export type Declared = Read<typeof ENTITY>;
export type DeclaredColumn = Read<typeof COLUMN>;
export type Mask = Read<typeof MASK>;
