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

/** A builder's parameters keep their placeholders only at the start of a statement. */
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
    const givesRows =
      expressionMap.mainAlias?.target === model.target &&
      expressionMap.selects.some(
        ({ selection, aliasName }) => !aliasName && [alias, this.#id].includes(selection),
      );
    const isRaw = raw ?? !givesRows;
    if (window.style !== 'cursor' && sort !== undefined) {
      throw invalidQuery('"sort" is for cursors only here.', "Use the builder's orderBy.");
    }
    if (window.style !== 'cursor') return isRaw ? this.#raw(window) : this.#ranked(window);
    if (isRaw || Object.keys(expressionMap.orderBys).length > 0) {
      throw invalidQuery(
        `A cursor can only follow fields of ${model.name}.`,
        'Select its rows, and pass "sort" in place of orderBy. For any other order, use offsets.',
      );
    }
    const { table } = this.store;
    const matches = this.#with(this.#builder.clone().orderBy());
    const [rows, next] = await keysetRows(
      this.store,
      { sort, select: [], withDeleted: true },
      window,
      (bind) => `${table.sql}.${table.id.sql} IN (SELECT tenon_id FROM ${embed(matches, bind)} q)`,
    );
    return cursorPage(window, await this.#load(rows.map((row) => row[table.id.name])), next);
  }

  async #raw(window: PageWindow): Promise<Page<unknown, PaginationStyle>> {
    const rows = await this.#builder.clone().limit(window.limit).offset(window.offset).getRawMany();
    return countedPage(
      window,
      rows,
      await this.#count(window, '*', this.#builder.clone().orderBy()),
    );
  }

  /** A row that a join repeats takes the place of its first appearance. */
  async #ranked(window: PageWindow): Promise<Page<unknown, PaginationStyle>> {
    const { selects, allOrderBys } = this.#builder.expressionMap;
    const terms = Object.entries(allOrderBys).map(([key, order]) => {
      const expression =
        selects.find(({ aliasName }) => aliasName === key.replace(/["`]/g, ''))?.selection ?? key;
      return `${expression} ${typeof order === 'string' ? order : `${order.order} ${order.nulls ?? ''}`}`;
    });
    const matches = this.#with(this.#builder.clone().orderBy());
    const ranked = matches
      .clone()
      .addSelect(`ROW_NUMBER() OVER (ORDER BY ${[...terms, this.#id].join(', ')} )`, 'tenon_rank');
    const rows = await this.store.rows(
      (bind) =>
        `SELECT tenon_id FROM ${embed(ranked, bind)} q GROUP BY tenon_id ORDER BY MIN(tenon_rank) LIMIT ${bind(window.limit)} OFFSET ${bind(window.offset)}`,
    );
    return countedPage(
      window,
      await this.#load(rows.map((row) => row.tenon_id)),
      await this.#count(window, 'DISTINCT tenon_id', matches),
    );
  }

  /** Keeps the named selections, which HAVING may refer to. */
  #with(builder: Builder): Builder {
    const named = builder.expressionMap.selects.filter(({ aliasName }) => aliasName);
    builder.select(this.#id, 'tenon_id').expressionMap.selects.push(...named);
    return builder;
  }

  async #count({ counts }: PageWindow, what: string, builder: Builder): Promise<number | null> {
    return counts
      ? Number(
          (
            await this.store.rows(
              (bind) => `SELECT COUNT(${what}) AS n FROM ${embed(builder, bind)} q`,
            )
          )[0]?.n,
        )
      : null;
  }

  async #load(stored: readonly unknown[]): Promise<Row[]> {
    if (stored.length === 0) return [];
    const { id } = this.store.table;
    const ids = stored.map(id.decode);
    // Unlike andWhere, this holds even when the builder's own conditions have an OR.
    const builder = this.#builder.clone();
    builder.expressionMap.extraAppendedAndWhereCondition = `${this.#id} IN (:...tenon_ids)`;
    const rows = new Map<unknown, Row>(
      (await builder.setParameter('tenon_ids', ids).getMany()).map((row) => [
        row[id.property.name],
        row,
      ]),
    );
    return ids.map((key) => rows.get(key)).filter((row) => row !== undefined);
  }
}
