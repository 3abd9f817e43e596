import { isNamed, namesOf, Types, type ColumnType } from '../../engine/column-type.js';
import { ROW_ID } from '../../engine/session.js';
import type { RepairReport } from '../../engine/write-report.js';
import { rawFrame, type Expression, type Frame } from '../../frames/builders.js';
import { givenColumns, sameIn } from '../keys.js';
import type { OwnLoad } from '../load-plan.js';
import type { SchemaMode } from '../schema-modes.js';

/** Options of `intoHistory`. */
export interface HistoryOptions {
  /** The columns that say which thing a row is about. */
  readonly keys: readonly string[];
  /** The name of a column, which becomes `validFrom`. For a snapshot it may be a parameter. */
  readonly effectiveDate: string | Expression;
  /** A `snapshot`, the default, has every state at one date. A `log` has events, each with its own. */
  readonly mode?: 'snapshot' | 'log';
  /** The columns whose change begins a new row. By default all that are not in `keys` or `overwrite`. */
  readonly track?: readonly string[];
  /** Columns that a snapshot refreshes in the open row, with no new row. */
  readonly overwrite?: readonly string[];
  /** What happens to a key that a snapshot lacks. `close` by default. `softDelete` also sets `deletedAt`. */
  readonly deletePolicy?: 'close' | 'softDelete' | 'ignore';
  /** A load is only about the values of these columns that it has. A new table is partitioned by them. */
  readonly partitionColumns?: readonly string[];
  /** The names of the table's own columns: `valid_from`, `valid_to` and `deleted_at` by default. */
  readonly validFrom?: string;
  readonly validTo?: string;
  readonly deletedAt?: string;
  /** `date` by default. */
  readonly dateType?: 'date' | 'datetime';
  /** With `inclusive`, the default, a row ends a day or a microsecond before the next begins. With `exclusive`, as it begins. */
  readonly boundary?: 'inclusive' | 'exclusive';
  /** Weaves in a snapshot that is dated before stored history, which is otherwise an error. */
  readonly allowTemporalRerun?: boolean;
  readonly schema?: Exclude<SchemaMode, 'overwrite'>;
}

export const ownColumns = ({
  validFrom = 'valid_from',
  validTo = 'valid_to',
  deletedAt = 'deleted_at',
}: HistoryOptions): [from: string, to: string, deleted: string] => [validFrom, validTo, deletedAt];

export const boundaryType = ({ dateType }: HistoryOptions): ColumnType =>
  dateType === 'datetime' ? Types.datetime() : Types.date;

const MAX_REPORTED_KEYS = 1000;

/** The roles of a history table's columns, and the SQL that both modes share. Inside it, a period ends where the next begins. */
export class HistoryTable {
  readonly from: string;
  readonly type: ColumnType;
  /** Quoted, if the table has it. */
  readonly deletedAt: string | undefined;
  /** All but the table's own columns. */
  readonly values: readonly string[];
  readonly #to: string;

  private constructor(
    readonly load: OwnLoad,
    readonly options: HistoryOptions,
    readonly keys: readonly string[],
    readonly scope: readonly string[],
  ) {
    const [from, to, deleted] = ownColumns(options);
    const isSoft = options.deletePolicy === 'softDelete' && options.mode !== 'log';
    [this.from, this.#to] = [load.renderer.name(from), load.renderer.name(to)];
    this.deletedAt = isSoft ? load.renderer.name(deleted) : undefined;
    this.type = load.columns.find(isNamed(from))?.type ?? boundaryType(options);
    this.values = namesOf(
      load.columns.filter(
        (column) => ![from, to, ...(isSoft ? [deleted] : [])].some((name) => isNamed(name)(column)),
      ),
    );
  }

  static async of(load: OwnLoad, options: HistoryOptions): Promise<HistoryTable> {
    return new HistoryTable(
      load,
      options,
      await givenColumns(load, options.keys),
      await givenColumns(load, options.partitionColumns ?? []),
    );
  }

  list(names: readonly string[], alias?: string): string {
    return names
      .map((name) => (alias ? `${alias}.` : '') + this.load.renderer.name(name))
      .join(', ');
  }

  /** Stored rows, with `_tenon_start` and `_tenon_end`. */
  async periods(rows: Frame): Promise<string> {
    return `SELECT *, ${this.from} AS _tenon_start, ${this.#shifted(this.#to, '+')} AS _tenon_end FROM ${await this.load.renderer.subquery(rows)} t`;
  }

  async materialise(sql: string): Promise<string> {
    return this.load.renderer.subquery(await this.load.materialise(rawFrame(sql)));
  }

  /** The least that turns the `old` periods into the `next`, which have `_tenon_deleted` too. */
  async difference(old: string, next: string): Promise<{ add: Frame; remove: Frame }> {
    const deleted = this.deletedAt ? `, _tenon_deleted AS ${this.deletedAt}` : '';
    const stored = await this.materialise(
      `SELECT ${this.list(this.values)}, _tenon_start AS ${this.from}, ${this.#shifted('_tenon_end', '-')} AS ${this.#to}${deleted} FROM (${next}) t`,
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

  /** Undefined if the frame of changed keys is empty. */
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

  /** The values of a query's one column, as ISO 8601. */
  async dates(sql: string): Promise<string[]> {
    return (await this.load.renderer.session.rows(sql, { asText: true })).flatMap((row) =>
      Object.values(row).filter((value) => typeof value === 'string'),
    );
  }

  #shifted(sql: string, sign: '+' | '-'): string {
    if (this.options.boundary === 'exclusive') return sql;
    return this.load.renderer.session.cast(
      `${sql} ${sign} INTERVAL 1 ${this.type.kind === 'date' ? 'DAY' : 'MICROSECOND'}`,
      this.type,
    );
  }
}
