import type { Column, ColumnType } from './column-type.js';
import type { Row } from './session.js';

/** Names a member of a column that is a struct, as in `['add', 'stats_parsed']`. */
export type MemberPath = readonly [column: string, member: string];

export interface RecordReading {
  /** These members are read as JSON text, since JavaScript would round or reject their numbers. */
  readonly asText: readonly MemberPath[];
  /** These members are read as null, since nothing needs them. */
  readonly omitted: readonly MemberPath[];
}

/** A column of a Parquet file, or a field inside one. */
export interface FileField {
  readonly name: string;
  readonly id: number | null;
  /** A struct's fields, a list's item, or a map's key and value. */
  readonly children: readonly FileField[];
}

/** The schema that some files share. */
export interface FileSchema {
  readonly fields: readonly FileField[];
  /** Resolves to the type that the engine gives one of the columns. */
  typeOf(column: string): Promise<ColumnType>;
}

export interface ParquetFile {
  readonly location: string;
  readonly size: number;
}

/**
 * What a table format needs of Parquet besides the table's rows: its own metadata records, such as
 * Delta's checkpoints, and the footers of data files. This work stays in the process, whichever
 * engine computes the rows.
 */
export interface MetadataFiles {
  /** Passes the file's rows to `take` as JSON, a batch at a time. */
  readRecords(
    location: string,
    reading: RecordReading,
    take: (records: Row[]) => void,
  ): Promise<void>;
  /** Writes the whole file or nothing. */
  writeRecords(records: Iterable<Row>, columns: readonly Column[], location: string): Promise<void>;
  /** Reads the schema in each file's footer. Files that have the same schema get the same object. */
  schemasOf(files: readonly ParquetFile[]): Promise<FileSchema[]>;
}
