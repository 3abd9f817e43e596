import type { JsonShape, TableSchema } from '../engine/resolve-schema.js';
import type { FileReadOptions } from '../files/formats.js';
import { Frame, type Operand } from '../frames/builders.js';
import type { TimeTravel } from '../tables/table-format.js';

/** A path, which may hold `{param}` and `{param.month}`, or the name of one in `etl.files`. */
export type FilePath = string | { readonly alias: string };

export type Origin =
  | { readonly kind: 'table'; readonly name: string; readonly options: TimeTravel }
  | { readonly kind: 'file'; readonly path: FilePath; readonly options: FileReadOptions }
  | { readonly kind: 'temp'; readonly name: string };

/** These refinements apply in this order, whatever the order of the calls. */
interface Refinements {
  readonly schema?: TableSchema;
  readonly json: readonly (readonly [column: string, shape: JsonShape])[];
  readonly conditions: readonly Operand[];
  readonly columns?: readonly string[];
}

export type SourceSpec = Origin & Refinements;

/** A frame that reads a table, a file or an intermediate result. */
export class Source extends Frame {
  /** @internal */
  readonly spec: SourceSpec;

  /** @internal */
  constructor(spec: SourceSpec) {
    super(async (renderer) => renderer.sql(await renderer.openSource(this, renderer)));
    this.spec = spec;
  }

  /**
   * Keeps the rows that meet all of the conditions. On a table, it skips the partitions and files
   * that can hold no such row.
   */
  override where(...conditions: Operand[]): Source {
    return new Source({ ...this.spec, conditions: [...this.spec.conditions, ...conditions] });
  }

  /** Reads only these columns. A `where` may still use others. */
  columns(...names: string[]): Source {
    return new Source({ ...this.spec, columns: names });
  }

  /** Converts the schema's columns, and fails on a value that does not fit. Other columns pass as they are. */
  withSchema(schema: TableSchema): Source {
    return new Source({ ...this.spec, schema });
  }

  /** Parses a column of JSON text into a type, a model, or a list such as `[Model]`. */
  parseJson(column: string, shape: JsonShape): Source {
    return new Source({ ...this.spec, json: [...this.spec.json, [column, shape]] });
  }
}

const source = (origin: Origin): Source => new Source({ ...origin, json: [], conditions: [] });

/**
 * Reads a table, by a name such as `raw.orders` or by a path.
 *
 * @example
 * fromTable('raw.orders').where(col('day').eq(param('date'))).columns('id', 'total')
 */
export const fromTable = (name: string, options: TimeTravel = {}): Source =>
  source({ kind: 'table', name, options });

/**
 * Reads a CSV, JSON, NDJSON, XLSX, Parquet, Avro or ORC file, or all the files that a pattern with `*` matches.
 *
 * @example
 * fromFile('inbox/orders_{date}.csv').withSchema(Order)
 */
export const fromFile = (path: FilePath, options: FileReadOptions = {}): Source =>
  source({ kind: 'file', path, options });

/** Reads what an earlier step wrote with `intoTemp`. */
export const fromTemp = (name: string): Source => source({ kind: 'temp', name });

export const pathText = (path: FilePath): string =>
  typeof path === 'string' ? path : `{ alias: ${path.alias} }`;

export const originText = (origin: Origin): string =>
  `${origin.kind} ${origin.kind === 'file' ? pathText(origin.path) : origin.name}`;
