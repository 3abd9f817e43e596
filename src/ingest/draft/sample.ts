import {
  headerNames,
  invalidData,
  openGrid,
  typedFile,
  typeText,
  type Connection,
  type FileReading,
} from '../../lake/index.js';
import { contractType } from '../contract/column-types.js';
import type { Declared } from '../contract/entity-shape.js';

export interface SampleColumn {
  /** The column's heading, or its path in JSON or XML. */
  readonly selector: string;
  /**
   * The column's type in the contract, if the file states one. Otherwise it is inferred from the
   * values.
   */
  readonly type?: string | undefined;
  /** Whether the values are JSON strings, which may be dates but are never taken for numbers. */
  readonly isQuoted?: boolean;
}

/** The columns of a sample file, and what else the contract must say about it. */
export interface Sample {
  readonly columns: readonly SampleColumn[];
  readonly options?: Declared['source']['options'];
  readonly comments?: readonly string[];
}

export const emptySample = (label: string): Error =>
  invalidData(`${label} is empty, so its columns are unknown.`, 'Use a sample that has rows.');

/** Finds the columns of a CSV or TSV file, or of a sheet. */
export async function gridSample(connection: Connection, reading: FileReading): Promise<Sample> {
  const grid = await openGrid(connection, reading);
  if (!grid) throw emptySample(reading.label);
  const isSheet = reading.format === 'xlsx';
  // In a sheet, a note beside the table is a column of its own.
  const headings = grid.header.map((heading, place) =>
    isSheet && heading.trim() === '' ? `column_${place + 1}` : heading,
  );
  const names = headerNames(headings, reading.options.header ?? true, [], reading.label);
  const quote = grid.quote === '"' ? reading.options.quote : grid.quote;
  return {
    columns: names.flatMap((selector) => (selector === undefined ? [] : { selector })),
    options: isSheet ? {} : { separator: grid.delimiter, quote },
  };
}

/**
 * Finds the columns of a Parquet, Avro or ORC file. A value of a type that contracts lack is kept
 * as text, and a nested value as JSON text.
 */
export async function typedSample(connection: Connection, reading: FileReading): Promise<Sample> {
  const columns = await connection.describe(await typedFile(connection, reading));
  return {
    columns: columns.map(({ name, type }) => {
      const typeName = type.kind === 'datetime' ? 'datetime' : typeText(type);
      return { selector: name, type: contractType(typeName) ? typeName : 'string' };
    }),
  };
}
