import { isDate } from 'node:util/types';
import { BadRequestError, isRecord, suggest } from '../../core/index.js';
import { ValidationRun } from '../../model/index.js';
import type { Bind, Comparison, Dialect } from '../dialect.js';
import { invalidQuery } from '../errors.js';
import { bindStored, type Column } from '../tables/column.js';
import { isJsonKind, isStorable } from '../tables/stored-value.js';
import type { Relation, Table } from '../tables/table.js';
import { millisecondBounds } from './instant-text.js';

/** This is well under the 32,766 parameters that SQLite allows a statement. */
export const MAX_IN_VALUES = 10_000;
export const MAX_PATTERN_LENGTH = 1000;

const NEVER = '1 = 0';
const ALWAYS = '1 = 1';
const COMPARISONS: Readonly<Record<string, Comparison | undefined>> = {
  gt: '>',
  gte: '>=',
  lt: '<',
  lte: '<=',
};
const OPERATORS = ['eq', 'ne', 'gt', 'gte', 'lt', 'lte', 'in', 'like', 'ilike', 'isNull'];

export function columnFor(table: Table, name: string): Column {
  const column = table.byProperty.get(name);
  if (column) return column;
  throw invalidQuery(
    `${table.model.name} has no stored field "${name}".`,
    suggest(name, [...table.byProperty.keys()]),
  );
}

/** Binds the values, and returns their placeholders as a list. */
export const bindList = (values: readonly unknown[], bind: Bind): string =>
  values.map((value) => bind(value)).join(', ');

/** Returns the stored form of an operand, or undefined if no value of the column could equal it. */
export function operandOf(column: Column, value: unknown): unknown {
  const run = new ValidationRun();
  const isExact = column.spec.kind === 'decimal' || column.spec.kind === 'bigint';
  const checked = column.checkOperand(
    isExact && typeof value === 'number' ? String(value) : value,
    run,
  );
  return run.failures > 0 || !isStorable(checked) ? undefined : column.encode(checked);
}

/** The lowest and the highest stored value that count as equal to an operand. */
const boundsOf = ({ spec }: Column, operand: unknown): [unknown, unknown] =>
  spec.kind === 'datetime' ? millisecondBounds(operand as string) : [operand, operand];

/**
 * Joins conditions with AND or OR. A long list is joined in halves, because SQLite refuses an
 * expression that is more than 1,000 deep.
 */
function join(parts: readonly string[], keyword: string, empty: string): string {
  if (parts.length <= 16) return parts.length === 0 ? empty : `(${parts.join(` ${keyword} `)})`;
  const half = parts.length >> 1;
  return `(${join(parts.slice(0, half), keyword, empty)} ${keyword} ${join(parts.slice(half), keyword, empty)})`;
}

/** Writes conditions as SQL. Names come from the table's plan, and every value is bound. */
export class WhereSql {
  /**
   * The table's name in this SQL. Inside a subquery it is an alias, since the table may be the
   * outer one too.
   */
  readonly #name: string;

  constructor(
    private readonly table: Table,
    private readonly dialect: Dialect,
    private readonly bind: Bind,
    private readonly depth = 0,
  ) {
    this.#name = depth === 0 ? table.sql : `tenon_${depth}`;
  }

  /** Writes the conditions. Unless `withDeleted`, it adds one that leaves out soft-deleted rows. */
  write(where: unknown, withDeleted = false): string {
    const { deletedAt } = this.table;
    const sql = this.#all(where, false);
    return deletedAt && !withDeleted ? `${sql} AND ${this.#name}.${deletedAt.sql} IS NULL` : sql;
  }

  /**
   * Joins an object's conditions with AND. A nested group must not be `{}`, which would silently
   * match every row.
   */
  #all(where: unknown, isGroup = true): string {
    if (!isRecord(where) || (isGroup && Object.keys(where).length === 0)) {
      throw invalidQuery(
        `A condition on ${this.table.model.name} is empty or not an object.`,
        'Name at least one field in it.',
      );
    }
    return join(
      Object.entries(where).map(([key, value]) => this.#entry(key, value)),
      'AND',
      ALWAYS,
    );
  }

  #entry(key: string, value: unknown): string {
    if (key === '$not') return `(${this.#all(value)} IS NOT TRUE)`;
    if (key === '$and' || key === '$or') {
      if (!Array.isArray(value) || (key === '$and' && value.length === 0)) {
        throw invalidQuery(`"${key}" needs a list of conditions.`, 'Pass an array of them.');
      }
      return join(
        value.map((group) => this.#all(group)),
        key === '$and' ? 'AND' : 'OR',
        NEVER,
      );
    }
    const relation = this.table.relations.get(key);
    if (relation) return this.#related(relation, value);
    const column = columnFor(this.table, key);
    if (!isRecord(value) || isDate(value)) return this.#condition(column, 'eq', value);
    const conditions = Object.entries(value).map(([operator, operand]) =>
      this.#condition(column, operator, operand),
    );
    if (conditions.length > 0) return join(conditions, 'AND', ALWAYS);
    throw this.#invalid(column, 'is compared with {}', `Use one of: ${OPERATORS.join(', ')}.`);
  }

  /**
   * Filters by a relation. It uses EXISTS and not a join, so a row with several matches comes once.
   */
  #related({ target, local, remote, through }: Relation, where: unknown): string {
    const { dialect } = this;
    const inner = new WhereSql(target, dialect, this.bind, this.depth + 1);
    const alias = inner.#name;
    const key = `${this.#name}.${local.sql}`;
    let rows = `${target.sql} ${alias} WHERE ${alias}.${remote.sql} = ${key}`;
    if (through) {
      const link = `${alias}_link`;
      const localId = `${link}.${dialect.quote(through.localColumn)}`;
      const remoteId = `${link}.${dialect.quote(through.remoteColumn)}`;
      rows =
        `${dialect.quote(through.name)} ${link} JOIN ${target.sql} ${alias} ` +
        `ON ${alias}.${remote.sql} = ${remoteId} WHERE ${localId} = ${key}`;
    }
    return where === null
      ? `NOT EXISTS (SELECT 1 FROM ${rows} AND ${inner.write({})})`
      : `EXISTS (SELECT 1 FROM ${rows} AND ${inner.write({ $and: [where] })})`;
  }

  #invalid(column: Column, predicate: string, fix: string): Error {
    return invalidQuery(`${this.table.model.name}.${column.property.name} ${predicate}.`, fix);
  }

  #condition(column: Column, operator: string, value: unknown): string {
    const sql = `${this.#name}.${column.sql}`;
    if (!OPERATORS.includes(operator)) {
      throw this.#invalid(
        column,
        `has the unknown operator "${operator}"`,
        suggest(operator, OPERATORS),
      );
    }
    if (value === undefined || (Array.isArray(value) && value.includes(undefined))) {
      throw this.#invalid(
        column,
        'is compared with undefined',
        'Pass a value, or null to match empty fields. To skip the condition, leave its key out.',
      );
    }
    if (operator === 'isNull') return `${sql} IS ${value ? '' : 'NOT '}NULL`;
    if (value === null && (operator === 'eq' || operator === 'ne')) {
      return this.#condition(column, 'isNull', operator === 'eq');
    }
    if (isJsonKind(column.spec)) {
      throw this.#invalid(
        column,
        'is stored as JSON, which cannot be compared',
        'Use the query builder.',
      );
    }
    if (operator === 'in') return this.#in(column, sql, value);
    if (operator === 'like' || operator === 'ilike') {
      return this.#like(column, sql, value, operator === 'ilike');
    }
    if (Array.isArray(value)) {
      throw this.#invalid(column, 'is compared with an array', 'Write { in: [...] }.');
    }
    return this.#compare(column, sql, operator, value);
  }

  #compare(column: Column, sql: string, operator: string, value: unknown): string {
    const operand = operandOf(column, value);
    if (operator === 'eq') {
      return operand === undefined ? NEVER : this.#equals(column, sql, operand);
    }
    if (operator === 'ne') {
      return operand === undefined
        ? ALWAYS
        : `(NOT (${this.#equals(column, sql, operand)}) OR ${sql} IS NULL)`;
    }
    const comparison = COMPARISONS[operator];
    if (operand === undefined || comparison === undefined) {
      throw this.#invalid(
        column,
        `is compared by "${operator}" with something that is not a valid ${column.spec.kind}`,
        'Pass a value of its type.',
      );
    }
    const [first, last] = boundsOf(column, operand);
    const bound = comparison === '>=' || comparison === '<' ? first : last;
    return (
      column.type.compare?.(sql, comparison, bound, this.bind) ??
      `${sql} ${comparison} ${bindStored(column, bound, this.bind)}`
    );
  }

  #equals(column: Column, sql: string, operand: unknown): string {
    if (column.spec.kind !== 'datetime') {
      return `${sql} = ${bindStored(column, operand, this.bind)}`;
    }
    const bounds = boundsOf(column, operand).map((bound) => bindStored(column, bound, this.bind));
    return `${sql} BETWEEN ${bounds.join(' AND ')}`;
  }

  #like(column: Column, sql: string, pattern: unknown, ignoreCase: boolean): string {
    if (typeof pattern !== 'string' || !['string', 'email'].includes(column.spec.kind)) {
      throw this.#invalid(
        column,
        'is not text, or its pattern is not',
        'Use "like" on a string field, with a string.',
      );
    }
    // The pattern often comes from a client, so one that is too long is a 400.
    if (pattern.length > MAX_PATTERN_LENGTH) {
      throw new BadRequestError(
        `A search pattern may have at most ${MAX_PATTERN_LENGTH} characters.`,
      );
    }
    return isStorable(pattern) ? this.dialect.like(sql, pattern, ignoreCase, this.bind) : NEVER;
  }

  #in(column: Column, sql: string, values: unknown): string {
    if (!Array.isArray(values) || values.length > MAX_IN_VALUES) {
      throw this.#invalid(
        column,
        `needs an array of up to ${MAX_IN_VALUES} values for "in"`,
        'Ask in several batches.',
      );
    }
    const operands = values
      .map((value) => operandOf(column, value))
      .filter((operand) => operand !== undefined);
    if (column.spec.kind === 'datetime') {
      return join(
        operands.map((operand) => this.#equals(column, sql, operand)),
        'OR',
        NEVER,
      );
    }
    if (operands.length === 0) return NEVER;
    const placeholders = operands.map((operand) => bindStored(column, operand, this.bind));
    return `${sql} IN (${placeholders.join(', ')})`;
  }
}
