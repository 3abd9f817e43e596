import type { ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import {
  countedPage,
  cursorPage,
  type Page,
  type PageWindow,
  type PaginationStyle,
} from '../../core/index.js';
import { invalidQuery } from '../errors.js';
import { keysetRows } from './pages.js';
import type { Query, Row } from './query.js';
import type { TableStore } from './table-store.js';

type Builder = SelectQueryBuilder<ObjectLiteral>;

const unpaged = (builder: Builder): Builder =>
  builder.clone().skip(undefined).take(undefined).offset(undefined).limit(undefined);

/**
 * Returns the builder's SQL as a subquery, and binds its parameters. They keep their placeholders
 * only if they are the first in the statement.
 */
function embed(builder: Builder, bind: (value: unknown) => string): string {
  const [sql, parameters] = builder.getQueryAndParameters();
  for (const value of parameters) bind(value);
  return `(${sql})`;
}

/** Pages a query of TypeORM's builder. Its own `skip`, `take` and count go wrong under joins and groups. */
export class BuilderPages {
  readonly #builder: Builder;
  readonly #id: string;

  constructor(
    private readonly store: TableStore,
    builder: Builder,
  ) {
    this.#builder = unpaged(builder);
    this.#id = `${builder.alias}.${store.table.id.property.name}`;
  }

  async read(
    window: PageWindow,
    { sort, raw }: Pick<Query, 'sort'> & { raw?: boolean },
  ): Promise<Page<unknown, PaginationStyle>> {
    const { alias, expressionMap } = this.#builder;
    const { model } = this.store.table;
    const selectsModel =
      expressionMap.mainAlias?.target === model.target &&
      expressionMap.selects.some(
        ({ selection, aliasName }) => !aliasName && [alias, this.#id].includes(selection),
      );
    const isRaw = raw ?? !selectsModel;
    if (window.style !== 'cursor') {
      if (sort !== undefined) {
        throw invalidQuery('"sort" is for cursors only here.', "Use the builder's orderBy.");
      }
      return isRaw ? this.#rawPage(window) : this.#rankedPage(window);
    }
    if (isRaw || Object.keys(expressionMap.orderBys).length > 0) {
      throw invalidQuery(
        `A cursor can only follow fields of ${model.name}.`,
        'Select its rows, and pass "sort" in place of orderBy. For any other order, use offsets.',
      );
    }
    return this.#cursorPage(window, sort);
  }

  async #cursorPage(
    window: PageWindow,
    sort: Query['sort'],
  ): Promise<Page<unknown, PaginationStyle>> {
    const { table } = this.store;
    const matches = this.#selectIds(this.#builder.clone().orderBy());
    const [rows, next] = await keysetRows(
      this.store,
      { sort, select: [], withDeleted: true },
      window,
      (bind) => `${table.sql}.${table.id.sql} IN (SELECT tenon_id FROM ${embed(matches, bind)} q)`,
    );
    return cursorPage(window, await this.#load(rows.map((row) => row[table.id.name])), next);
  }

  async #rawPage(window: PageWindow): Promise<Page<unknown, PaginationStyle>> {
    const rows = await this.#builder.clone().limit(window.limit).offset(window.offset).getRawMany();
    return countedPage(
      window,
      rows,
      await this.#count(window, '*', this.#builder.clone().orderBy()),
    );
  }

  /**
   * Reads a page of the model's rows. A row that a join repeats takes the place of its first
   * appearance.
   */
  async #rankedPage(window: PageWindow): Promise<Page<unknown, PaginationStyle>> {
    const { selects, allOrderBys } = this.#builder.expressionMap;
    const terms = Object.entries(allOrderBys).map(([key, order]) => {
      const expression =
        selects.find(({ aliasName }) => aliasName === key.replace(/["`]/g, ''))?.selection ?? key;
      const direction = typeof order === 'string' ? order : `${order.order} ${order.nulls ?? ''}`;
      return `${expression} ${direction}`;
    });
    const matches = this.#selectIds(this.#builder.clone().orderBy());
    const ranked = matches
      .clone()
      .addSelect(`ROW_NUMBER() OVER (ORDER BY ${[...terms, this.#id].join(', ')} )`, 'tenon_rank');
    const rows = await this.store.rows(
      (bind) =>
        `SELECT tenon_id FROM ${embed(ranked, bind)} q GROUP BY tenon_id ` +
        `ORDER BY MIN(tenon_rank) LIMIT ${bind(window.limit)} OFFSET ${bind(window.offset)}`,
    );
    return countedPage(
      window,
      await this.#load(rows.map((row) => row.tenon_id)),
      await this.#count(window, 'DISTINCT tenon_id', matches),
    );
  }

  /** Makes the builder select ids. It keeps the named selections, which HAVING may refer to. */
  #selectIds(builder: Builder): Builder {
    const named = builder.expressionMap.selects.filter(({ aliasName }) => aliasName);
    builder.select(this.#id, 'tenon_id').expressionMap.selects.push(...named);
    return builder;
  }

  async #count(
    { counts }: PageWindow,
    expression: string,
    builder: Builder,
  ): Promise<number | null> {
    if (!counts) return null;
    const [row] = await this.store.rows(
      (bind) => `SELECT COUNT(${expression}) AS n FROM ${embed(builder, bind)} q`,
    );
    return Number(row?.n);
  }

  async #load(stored: readonly unknown[]): Promise<Row[]> {
    if (stored.length === 0) return [];
    const { id } = this.store.table;
    const ids = stored.map(id.decode);
    // Unlike andWhere, this holds even when the builder's own conditions have an OR.
    const builder = this.#builder.clone();
    builder.expressionMap.extraAppendedAndWhereCondition = `${this.#id} IN (:...tenon_ids)`;
    const rows = await builder.setParameter('tenon_ids', ids).getMany();
    const rowsById = new Map<unknown, Row>(rows.map((row) => [row[id.property.name], row]));
    return ids.map((key) => rowsById.get(key)).filter((row) => row !== undefined);
  }
}
