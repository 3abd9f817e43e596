import type { Class } from '../../core/index.js';
import type { ColumnType, FileReadOptions, TablePlace } from '../../lake/index.js';
import type { Property } from '../../model/index.js';
import type { Declared, Mask } from './entity-shape.js';

export interface ContractColumn {
  /** Its place, by which queries name it. */
  readonly index: number;
  /** As the contract's keys and lists name it. */
  readonly declaredName: string;
  /** In the output. */
  readonly name: string;
  /** In the files, as the contract writes it: a heading or a selector. */
  readonly selector: string;
  /** In reports: the selector, normalised. */
  readonly label: string;
  readonly hasSource: boolean;
  readonly type: ColumnType;
  readonly typeName: string;
  /** The engine's name for it, if it is an unsigned integer. `type` is then one that holds its range. */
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
  /** With the primary key, as that very list. */
  readonly keys: readonly Key[];
  readonly normalise: (heading: string) => string;
  readonly model: Class | undefined;
}

export interface EntitySource {
  readonly format: Declared['source']['format'];
  /** A file, a folder or a pattern. */
  readonly location: string;
  readonly options: FileReadOptions;
  /** How many rows of a sheet stand between its header and its data. */
  readonly gap: number | undefined;
  readonly coerces: boolean;
}

export interface EntitySink {
  readonly mode: NonNullable<Declared['sink']['write_mode']>;
  readonly accepted: string;
  /** For a format that is a lake table. */
  readonly table: TablePlace;
  readonly rejected: string | undefined;
  readonly archive: string | undefined;
  readonly partitionBy: readonly string[] | undefined;
  /** Of a merge: the columns that it neither updates nor compares, and those whose change begins a version. */
  readonly ignored: readonly string[];
  readonly compared: readonly string[];
  readonly history: readonly [isCurrent: string, validFrom: string, validTo: string];
}

/** An entity that has been checked, with its places resolved. */
export interface Entity extends EntitySchema {
  /** `domain.name` from version 0.3, if it has a domain. */
  readonly id: string;
  /** Its part of a path: the id, with a slash for that dot. */
  readonly folder: string;
  readonly declared: Declared;
  readonly severity: Declared['policy']['severity'];
  readonly source: EntitySource;
  readonly sink: EntitySink;
  /** Only if the contract names it. */
  readonly statePath: string | undefined;
}

export const isMerge = ({ sink }: Pick<Entity, 'sink'>): boolean => sink.mode.startsWith('merge');

/** The columns that reach the output. */
export const keptColumns = ({ columns }: EntitySchema): ContractColumn[] =>
  columns.filter(({ mask }) => mask?.strategy !== 'drop');
