import { invalidQuery } from '../errors.js';
import type {
  FileFormat,
  FileReadOptions,
  FileWriteOptions,
  WrittenFormat,
} from '../files/formats.js';
import { isNamed, type Column, type ColumnType } from './column-type.js';
import type { Written } from './write-report.js';

export type Row = Record<string, unknown>;

/** What can stand in a query as a value. */
export type Value = string | number | bigint | boolean | Date | Uint8Array | null;

/** The column that tells a table's rows apart during a load: a file's ordinal times `ROWS_PER_FILE`, plus the place in it. */
export const ROW_ID = '_tenon_row';
export const ROWS_PER_FILE = 2 ** 36;

/** SQL for the ordinal in such an id. The division is exact enough, since no file nearly fills its range. */
export const fileOfRow = (id: string): string => `CAST(floor(${id} / ${ROWS_PER_FILE}) AS BIGINT)`;

/** Of a frame's columns. */
export function checkDistinct(columns: Column[]): Column[] {
  const twice = columns.find(({ name }, index) => columns.findIndex(isNamed(name)) !== index);
  if (!twice) return columns;
  throw invalidQuery(
    `A frame has two columns named "${twice.name}".`,
    'Rename or drop one. Case does not tell names apart.',
  );
}

/** A table's column as its Parquet files have it. */
export interface StoredColumn extends Column {
  /** Its name there. */
  readonly key: string;
  readonly storedType: ColumnType;
}

export interface ScannedFile {
  readonly location: string;
  readonly ordinal: number;
  /** By column, the values that the file does not hold itself. Bytes are in hexadecimal. */
  readonly partition: ReadonlyMap<string, string | null>;
  /** Runs of rows that no longer count, each by its first and its last. */
  readonly deleted: readonly (readonly [number, number])[];
}

/** What is known of a column in one file. The bounds are text, and there may be no such value. */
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
  /** As messages name it. */
  readonly label: string;
  readonly format: FileFormat;
  readonly options: FileReadOptions;
  readonly declared: readonly Column[];
  /** Hears what had to be guessed. */
  readonly warn: (message: string) => void;
}

/** How a table's Parquet files are written, where that is not as usual. */
export interface ParquetTuning {
  readonly compression?: 'snappy' | 'gzip' | 'zstd' | 'uncompressed' | undefined;
  readonly rowGroupSize?: number | undefined;
  /** In bytes. A partition is not split. */
  readonly fileSize?: number | undefined;
}

/** By name, the id that a Parquet file is to have for each field. A list's item is `element`, and a map has `key` and `value`. */
export type FieldIds = Readonly<
  Record<string, { readonly id: number | undefined; readonly inner?: FieldIds | undefined }>
>;

/** A folder's name holds 255 bytes. */
export const MAX_FOLDER = 240;

/** How rows become a table's files. */
export interface FilePlan {
  readonly folder: string;
  /** No file has rows that differ in one of these. `label` is for the names of folders. */
  readonly partitions: readonly {
    readonly label: string;
    readonly sql: string;
    readonly type: ColumnType;
  }[];
  /** The columns that stay out of the files. */
  readonly omitted: readonly string[];
  readonly fieldIds?: FieldIds | undefined;
  /** Readers find the fields by those ids alone, so an engine that cannot write them must write nothing. */
  readonly needsFieldIds?: boolean;
  readonly tuning?: ParquetTuning | undefined;
}

/** One step's connection to an engine. Queries go in and out as SQL, and files are named by their locations. */
export interface Session {
  /** In its quoted text, a quote after a backslash does not end it. */
  readonly hasBackslashEscapes?: boolean;
  name(name: string): string;
  literal(value: Value, type?: ColumnType): string;
  cast(sql: string, type: ColumnType): string;
  /** An operator or function of the builders, if the engine's own would not give what they promise. */
  call?(name: string, args: readonly string[]): string | undefined;
  /** Unlike a cast, it fails the query, naming the column, where a value would change or be missing. */
  convert(sql: string, from: ColumnType, to: Column, owner: string): string;
  parseJson(sql: string, to: Column, owner: string): string;
  /** An expression that fails the query with an error of the data. */
  fail(message: string, fix: string): string;
  /** A query that gives these rows. */
  values(columns: readonly Column[], rows: readonly Row[]): string;

  describe(sql: string): Promise<Column[]>;
  /** `asText` gives instants with all their digits, in place of a `Date`. */
  rows(sql: string, options?: { readonly asText?: boolean }): Promise<Row[]>;
  /** Computes a query once, and gives one that reads the result. */
  materialise(sql: string): Promise<string>;

  /** Several columns may have one key. */
  scan(files: readonly ScannedFile[], columns: readonly StoredColumn[]): Promise<string>;
  /** Partition values and bounds are text, as DuckDB writes it. */
  writeParquet(sql: string, plan: FilePlan): Promise<NewFile[]>;
  /** Here `path` is a location. */
  readFile(reading: FileReading): Promise<string>;
  /** Whole or not at all. */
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
