import { isNamed, namesOf, Types, type ColumnType } from '../../engine/column-type.js';
import { ROW_ID } from '../../engine/session.js';
import type { RepairReport } from '../../engine/write-report.js';
import { rawFrame, type Expression, type Frame } from '../../frames/builders.js';
import { requireStepColumns, sameIn } from '../keys.js';
import type { BuiltInLoad } from '../load-plan.js';
import type { SchemaMode } from '../schema-modes.js';

/** Options of `intoHistory`. */
export interface HistoryOptions {
  /** The business key: the columns that identify the entity that a row describes. */
  readonly keys: readonly string[];
  /**
   * When the rows take effect: the name of a column, which becomes `validFrom`. For a snapshot it
   * may also be a parameter.
   */
  readonly effectiveDate: string | Expression;
  /**
   * A `snapshot`, the default, has the state of every key at one date. A `log` has events, each
   * with its own date.
   */
  readonly mode?: 'snapshot' | 'log';
  /**
   * The columns whose change begins a new row (SCD type 2). The default is all that are not in
   * `keys` or `overwrite`.
   */
  readonly track?: readonly string[];
  /** Columns that a snapshot updates in the open row, without a new row (SCD type 1). */
  readonly overwrite?: readonly string[];
  /**
   * What happens to a key that a snapshot lacks. `close`, the default, ends its row. `softDelete`
   * also sets `deletedAt`. `ignore` leaves its row open.
   */
  readonly deletePolicy?: 'close' | 'softDelete' | 'ignore';
  /**
   * Limits each load to the values that its rows have in these columns. A new table is partitioned
   * by them.
   */
  readonly partitionColumns?: readonly string[];
  /** The name of the column for the start of a row's period. The default is `valid_from`. */
  readonly validFrom?: string;
  /** The name of the column for the end of a row's period. The default is `valid_to`. */
  readonly validTo?: string;
  /** The name of the column that `softDelete` sets. The default is `deleted_at`. */
  readonly deletedAt?: string;
  /** The type of those three columns. The default is `date`. */
  readonly dateType?: 'date' | 'datetime';
  /**
   * With `inclusive`, the default, a row ends a day or a microsecond before the next begins. With
   * `exclusive`, it ends as the next begins.
   */
  readonly boundary?: 'inclusive' | 'exclusive';
  /** Merges in a snapshot that is dated before stored history, which is otherwise an error. */
  readonly allowTemporalRerun?: boolean;
  /** What happens when the rows' columns differ from the table's: `strict` or `evolve`. */
  readonly schema?: Exclude<SchemaMode, 'overwrite'>;
}

/** Names the three columns that a history table keeps for itself. */
export const historyColumnNames = ({
  validFrom = 'valid_from',
  validTo = 'valid_to',
  deletedAt = 'deleted_at',
}: HistoryOptions): [validFrom: string, validTo: string, deletedAt: string] => [
  validFrom,
  validTo,
  deletedAt,
];

const hasSoftDeletes = ({ deletePolicy, mode }: HistoryOptions): boolean =>
  deletePolicy === 'softDelete' && mode !== 'log';

/** Names the history columns that this table has. Only soft deletes need `deletedAt`. */
export function usedHistoryColumns(
  options: HistoryOptions,
): [validFrom: string, ...others: string[]] {
  const [validFrom, validTo, deletedAt] = historyColumnNames(options);
  return hasSoftDeletes(options) ? [validFrom, validTo, deletedAt] : [validFrom, validTo];
}

export const boundaryType = ({ dateType }: HistoryOptions): ColumnType =>
  dateType === 'datetime' ? Types.datetime() : Types.date;

const MAX_REPORTED_KEYS = 1000;

/**
 * The roles of a history table's columns, and the SQL that both modes share. In that SQL a period
 * ends where the next begins, whatever `boundary` says.
 */
export class HistoryTable {
  readonly validFrom: string;
  readonly validTo: string;
  readonly quotedFrom: string;
  readonly #quotedTo: string;
  /** The quoted name of `deletedAt`, if the table has that column. */
  readonly quotedDeletedAt: string | undefined;
  /** The type of the history columns. */
  readonly type: ColumnType;
  /** The names of all the other columns. */
  readonly values: readonly string[];

  private constructor(
    readonly load: BuiltInLoad,
    readonly options: HistoryOptions,
    readonly keys: readonly string[],
    /** The `partitionColumns`, whose incoming values limit the load. */
    readonly scope: readonly string[],
  ) {
    const { renderer, columns } = load;
    const [validFrom, validTo, deletedAt] = historyColumnNames(options);
    this.validFrom = validFrom;
    this.validTo = validTo;
    this.quotedFrom = renderer.name(validFrom);
    this.#quotedTo = renderer.name(validTo);
    this.quotedDeletedAt = hasSoftDeletes(options) ? renderer.name(deletedAt) : undefined;
    this.type = columns.find(isNamed(validFrom))?.type ?? boundaryType(options);
    const reserved = usedHistoryColumns(options);
    this.values = namesOf(
      columns.filter((column) => !reserved.some((name) => isNamed(name)(column))),
    );
  }

  static async of(load: BuiltInLoad, options: HistoryOptions): Promise<HistoryTable> {
    return new HistoryTable(
      load,
      options,
      await requireStepColumns(load, options.keys),
      await requireStepColumns(load, options.partitionColumns ?? []),
    );
  }

  /** Returns SQL that lists these columns, under a table's alias if there is one. */
  list(names: readonly string[], alias?: string): string {
    return names
      .map((name) => (alias ? `${alias}.` : '') + this.load.renderer.name(name))
      .join(', ');
  }

  /** Returns a query for stored rows, with their periods as `_tenon_start` and `_tenon_end`. */
  async periods(rows: Frame): Promise<string> {
    const end = this.#shifted(this.#quotedTo, '+');
    const source = await this.load.renderer.subquery(rows);
    return `SELECT *, ${this.quotedFrom} AS _tenon_start, ${end} AS _tenon_end FROM ${source} t`;
  }

  async materialise(sql: string): Promise<string> {
    return this.load.renderer.subquery(await this.load.materialise(rawFrame(sql)));
  }

  /**
   * Returns the fewest changes that turn the `old` periods into the `next` ones. With soft deletes,
   * `next` also has `_tenon_deleted`.
   */
  async difference(old: string, next: string): Promise<{ add: Frame; remove: Frame }> {
    const deleted = this.quotedDeletedAt ? `, _tenon_deleted AS ${this.quotedDeletedAt}` : '';
    const end = this.#shifted('_tenon_end', '-');
    const stored = await this.materialise(
      `SELECT ${this.list(this.values)}, _tenon_start AS ${this.quotedFrom}, ${end} AS ${this.#quotedTo}${deleted} FROM (${next}) t`,
    );
    const same = sameIn(this.load, namesOf(this.load.columns), 'n', 'o');
    return {
      add: await this.load.materialise(
        rawFrame(
          `SELECT * FROM ${stored} n WHERE NOT EXISTS (SELECT 1 FROM ${old} o WHERE ${same})`,
        ),
      ),
      remove: await this.load.materialise(
        rawFrame(
          `SELECT ${this.list(this.keys)}, ${ROW_ID} FROM ${old} o WHERE NOT EXISTS (SELECT 1 FROM ${stored} n WHERE ${same})`,
        ),
      ),
    };
  }

  /** Reports the keys whose past has changed. Returns undefined if `changed` has no rows. */
  async repairReport(
    changed: Frame,
    dates: readonly string[],
    warning: string,
  ): Promise<RepairReport | undefined> {
    const { renderer } = this.load;
    const keys = await this.load.materialise(changed.select(...this.keys).distinct());
    const [{ n: keyCount } = {}] = await renderer.session.rows(
      `SELECT count(*) AS n FROM ${await renderer.subquery(keys)} t`,
    );
    if (keyCount === 0) return undefined;
    return {
      keys: await this.load.rows(keys.sort(...this.keys).limit(MAX_REPORTED_KEYS)),
      keyCount: keyCount as number,
      dates,
      warnings: [warning],
    };
  }

  /** Runs a query of one column, and returns its values as ISO 8601 text. */
  async dates(sql: string): Promise<string[]> {
    return (await this.load.renderer.session.rows(sql, { asText: true })).flatMap((row) =>
      Object.values(row).filter((value) => typeof value === 'string'),
    );
  }

  /** Converts between an inclusive end and an exclusive one, by a day or a microsecond. */
  #shifted(sql: string, sign: '+' | '-'): string {
    if (this.options.boundary === 'exclusive') return sql;
    const unit = this.type.kind === 'date' ? 'DAY' : 'MICROSECOND';
    return this.load.renderer.session.cast(`${sql} ${sign} INTERVAL 1 ${unit}`, this.type);
  }
}
