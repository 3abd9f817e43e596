import { invalidQuery } from '../errors.js';
import type {
  FileFormat,
  FileReadOptions,
  FileWriteOptions,
  WrittenFormat,
} from '../files/formats.js';
import { findDuplicate, type Column, type ColumnType } from './column-type.js';
import type { Written } from './write-report.js';

export type Row = Record<string, unknown>;

/** A JavaScript value that a query can hold as a literal. */
export type Value = string | number | bigint | boolean | Date | Uint8Array | null;

/**
 * This column identifies a table's rows during a load. Its value is the file's ordinal times
 * `ROWS_PER_FILE`, plus the row's position in the file.
 */
export const ROW_ID = '_tenon_row';
export const ROWS_PER_FILE = 2 ** 36;

/**
 * Returns SQL for the file's ordinal in a `ROW_ID`. The division is exact enough, since no file
 * nearly fills its range.
 */
export const fileOfRow = (id: string): string => `CAST(floor(${id} / ${ROWS_PER_FILE}) AS BIGINT)`;

/** Returns a frame's columns, and throws if two of them have the same name. */
export function checkDistinct(columns: Column[]): Column[] {
  const duplicate = findDuplicate(columns);
  if (!duplicate) return columns;
  throw invalidQuery(
    `A frame has two columns named "${duplicate.name}".`,
    'Rename or drop one. Case does not tell names apart.',
  );
}

/** A table's column as its Parquet files have it. */
export interface StoredColumn extends Column {
  /** The column's name in the files. */
  readonly key: string;
  readonly storedType: ColumnType;
}

export interface ScannedFile {
  readonly location: string;
  readonly ordinal: number;
  /**
   * The partition values by column, which the file itself does not hold. Bytes are in hexadecimal.
   */
  readonly partition: ReadonlyMap<string, string | null>;
  /** The ranges of deleted rows, each as its first and last position. */
  readonly deleted: readonly (readonly [number, number])[];
}

/**
 * The statistics of a column in one file. The bounds are text, and need not be values that the
 * column has.
 */
export interface Bounds {
  readonly min?: string;
  readonly max?: string;
  readonly nulls?: number;
}

export interface NewFile {
  readonly location: string;
  readonly rows: number;
  readonly size: number;
  readonly partition: readonly (string | null)[];
  readonly bounds: ReadonlyMap<string, Bounds>;
}

export interface FileReading {
  readonly path: string;
  /** The file's name in messages. */
  readonly label: string;
  readonly format: FileFormat;
  readonly options: FileReadOptions;
  readonly declared: readonly Column[];
  /** Receives a warning for each thing that had to be guessed. */
  readonly warn: (message: string) => void;
}

/** Overrides the defaults for writing a table's Parquet files. */
export interface ParquetTuning {
  readonly compression?: 'snappy' | 'gzip' | 'zstd' | 'uncompressed' | undefined;
  readonly rowGroupSize?: number | undefined;
  /** The size of a file in bytes. A partition is not split. */
  readonly fileSize?: number | undefined;
}

/**
 * Maps each field's name to the id that it gets in a Parquet file. A list's item is named
 * `element`, and a map has `key` and `value`.
 */
export type FieldIds = Readonly<
  Record<string, { readonly id: number | undefined; readonly inner?: FieldIds | undefined }>
>;

/** The longest name of a partition's folder. File systems allow 255 bytes. */
export const MAX_FOLDER_NAME_LENGTH = 240;

/** Describes how rows are written as a table's files. */
export interface FilePlan {
  readonly folder: string;
  /** All rows of a file have the same value for each partition. `label` is used in folder names. */
  readonly partitions: readonly {
    readonly label: string;
    readonly sql: string;
    readonly type: ColumnType;
  }[];
  /** The columns that stay out of the files. */
  readonly omitted: readonly string[];
  readonly fieldIds?: FieldIds | undefined;
  /**
   * Readers find the fields by `fieldIds` alone, so an engine that cannot write ids must write
   * nothing.
   */
  readonly needsFieldIds?: boolean;
  readonly tuning?: ParquetTuning | undefined;
}

/** One step's connection to an engine. Queries go in and out as SQL, and files are named by their locations. */
export interface Session {
  /** Whether a backslash escapes a quote in the engine's string literals. */
  readonly hasBackslashEscapes?: boolean;
  name(name: string): string;
  literal(value: Value, type?: ColumnType): string;
  cast(sql: string, type: ColumnType): string;
  /**
   * Returns SQL for an operator or function of the builders, if the engine's built-in one would not
   * give what they promise.
   */
  call?(name: string, args: readonly string[]): string | undefined;
  /**
   * Converts a value. Unlike a cast, it fails the query and names the column if a value would
   * change or be missing.
   */
  convert(sql: string, from: ColumnType, to: Column, owner: string): string;
  parseJson(sql: string, to: Column, owner: string): string;
  /** Returns an expression that fails the query with a data error. */
  fail(message: string, fix: string): string;
  /** Returns a query that gives these rows. */
  values(columns: readonly Column[], rows: readonly Row[]): string;

  describe(sql: string): Promise<Column[]>;
  /** Runs a query. With `asText`, instants are text with all their digits, in place of a `Date`. */
  rows(sql: string, options?: { readonly asText?: boolean }): Promise<Row[]>;
  /** Computes a query once, and gives one that reads the result. */
  materialise(sql: string): Promise<string>;

  /** Resolves to a query over a table's files. Several columns may have the same key. */
  scan(files: readonly ScannedFile[], columns: readonly StoredColumn[]): Promise<string>;
  /** Writes a table's new files. Partition values and bounds are text, as DuckDB writes it. */
  writeParquet(sql: string, plan: FilePlan): Promise<NewFile[]>;
  /** Resolves to a query over one file. Here `reading.path` is a location, which may be remote. */
  readFile(reading: FileReading): Promise<string>;
  /** Writes one file atomically. */
  writeFile(
    sql: string,
    location: string,
    format: WrittenFormat,
    options: FileWriteOptions,
  ): Promise<Written>;
  /** Writes an intermediate as Parquet, in as many files as suits the engine. */
  writeTemp(sql: string, location: string): Promise<Written>;
  readTemp(location: string): Promise<string>;

  close(): Promise<void>;
}
