import type { Class } from '../../core/index.js';
import type { ColumnType, FileReadOptions, TablePlace } from '../../lake/index.js';
import type { Property } from '../../model/index.js';
import type { Declared, Mask } from './entity-shape.js';

export interface ContractColumn {
  /** The column's position. Queries name its cell `r<index>` and its value `v<index>`. */
  readonly index: number;
  /** The name that the contract's keys and lists use. */
  readonly declaredName: string;
  /** The name in the output. */
  readonly name: string;
  /** The heading or selector that finds it in the files, as the contract writes it. */
  readonly selector: string;
  /** The name in reports, which is the normalised selector. */
  readonly label: string;
  readonly hasSource: boolean;
  readonly type: ColumnType;
  readonly typeName: string;
  /**
   * The engine's name for the type, if it is an unsigned integer. `type` is then a signed type that
   * holds its range.
   */
  readonly unsigned?: string | undefined;
  readonly isRequired: boolean;
  readonly width?: number | undefined;
  readonly trims?: boolean;
  readonly mask?: Mask | undefined;
  readonly property?: Property;
}

export type Key = readonly ContractColumn[];

export interface EntitySchema {
  readonly columns: readonly ContractColumn[];
  readonly primaryKey: Key;
  /** All unique keys. The primary key is among them, as the same array as `primaryKey`. */
  readonly keys: readonly Key[];
  readonly normalise: (heading: string) => string;
  readonly model: Class | undefined;
}

export interface EntitySource {
  readonly format: Declared['source']['format'];
  /** The location of a file or a folder, or a pattern. */
  readonly location: string;
  readonly options: FileReadOptions;
  /** How many rows of a sheet stand between its header and its data. */
  readonly gap: number | undefined;
  readonly coerces: boolean;
}

export interface EntitySink {
  readonly mode: NonNullable<Declared['sink']['write_mode']>;
  readonly accepted: string;
  /** The table to write, if the format is Delta or Iceberg. */
  readonly table: TablePlace;
  readonly rejected: string | undefined;
  readonly archive: string | undefined;
  readonly partitionBy: readonly string[] | undefined;
  /** The columns that a merge neither updates nor compares. */
  readonly ignored: readonly string[];
  /** The columns in which a change begins a new version under `merge_scd2`. */
  readonly compared: readonly string[];
  readonly history: readonly [isCurrent: string, validFrom: string, validTo: string];
}

/** An entity that has been checked, with its places resolved. */
export interface Entity extends EntitySchema {
  /** The entity's name. From version 0.3 it is `domain.name`, if the entity has a domain. */
  readonly id: string;
  /** The entity's part of a path, which is its id with a slash after the domain. */
  readonly folder: string;
  readonly declared: Declared;
  readonly severity: Declared['policy']['severity'];
  readonly source: EntitySource;
  readonly sink: EntitySink;
  /** The location of the state, if the contract names one. */
  readonly statePath: string | undefined;
}

export const isMerge = ({ sink }: Pick<Entity, 'sink'>): boolean => sink.mode.startsWith('merge');

/** Returns the columns that reach the output, which are those that `pii` does not drop. */
export const keptColumns = ({ columns }: EntitySchema): ContractColumn[] =>
  columns.filter(({ mask }) => mask?.strategy !== 'drop');

/** Whether a column comes from a model's field whose values are written as JSON text. */
export const holdsJson = ({ property }: ContractColumn): boolean =>
  /^(object|array|map|json|union|schema)$/.test(property?.spec.kind ?? '');
