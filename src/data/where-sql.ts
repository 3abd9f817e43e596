import { isDate } from 'node:util/types';
import { suggest } from '../core/index.js';
import { isRecord, ValidationRun } from '../model/index.js';
import type { Bind, Comparison, Dialect } from './dialect.js';
import { invalidQuery } from './errors.js';
import { isJsonKind, isStorable } from './stored-value.js';
import type { Column, Table } from './table.js';

/** Well under the 32,766 parameters that SQLite allows a statement. */
export const MAX_IN_VALUES = 10_000;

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

/** The stored form of an operand, or undefined when no value of the column could equal it. */
function operandOf(column: Column, value: unknown): unknown {
  const run = new ValidationRun();
  const isExact = column.spec.kind === 'decimal' || column.spec.kind === 'bigint';
  const checked = column.checkOperand(
    isExact && typeof value === 'number' ? String(value) : value,
    run,
  );
  return run.failures > 0 || !isStorable(checked) ? undefined : column.encode(checked);
}

const join = (parts: readonly string[], word: string, empty: string): string =>
  parts.length === 0 ? empty : `(${parts.join(` ${word} `)})`;

/** Writes conditions as SQL. Names come from the table's plan, and every value is bound. */
export class WhereSql {
  constructor(
    private readonly table: Table,
    private readonly dialect: Dialect,
    private readonly bind: Bind,
  ) {}

  /** `isGroup` is for a nested group, where `{}` would silently match every row. */
  write(where: unknown, isGroup = false): string {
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
    if (key === '$not') return `(${this.write(value, true)} IS NOT TRUE)`;
    if (key === '$and' || key === '$or') {
      if (!Array.isArray(value) || (key === '$and' && value.length === 0)) {
        throw invalidQuery(`"${key}" needs a list of conditions.`, 'Pass an array of them.');
      }
      return join(
        value.map((group) => this.write(group, true)),
        key === '$and' ? 'AND' : 'OR',
        NEVER,
      );
    }
    const column = columnFor(this.table, key);
    if (!isRecord(value) || isDate(value)) return this.#condition(column, 'eq', value);
    const conditions = Object.entries(value).map(([operator, operand]) =>
      this.#condition(column, operator, operand),
    );
    if (conditions.length > 0) return join(conditions, 'AND', ALWAYS);
    throw this.#refuse(column, 'is compared with {}', `Use one of: ${OPERATORS.join(', ')}.`);
  }

  #refuse(column: Column, predicate: string, fix: string): Error {
    return invalidQuery(`${this.table.model.name}.${column.property.name} ${predicate}.`, fix);
  }

  #condition(column: Column, operator: string, value: unknown): string {
    const sql = `${this.table.sql}.${column.sql}`;
    if (!OPERATORS.includes(operator))
      throw this.#refuse(
        column,
        `has the unknown operator "${operator}"`,
        suggest(operator, OPERATORS),
      );
    if (value === undefined || (Array.isArray(value) && value.includes(undefined))) {
      throw this.#refuse(
        column,
        'is compared with undefined',
        'Pass a value, or null to match empty fields. To skip the condition, leave its key out.',
      );
    }
    if (operator === 'isNull') return `${sql} IS ${value ? '' : 'NOT '}NULL`;
    if (value === null && (operator === 'eq' || operator === 'ne'))
      return this.#condition(column, 'isNull', operator === 'eq');
    if (isJsonKind(column.spec))
      throw this.#refuse(
        column,
        'is stored as JSON, which cannot be compared',
        'Use the query builder.',
      );
    if (operator === 'in') return this.#in(column, sql, value);
    if (operator === 'like' || operator === 'ilike') {
      if (typeof value !== 'string' || !['string', 'email'].includes(column.spec.kind)) {
        throw this.#refuse(
          column,
          `is not text, or its "${operator}" pattern is not`,
          'Use it on a string field, with a string.',
        );
      }
      return isStorable(value)
        ? this.dialect.like(sql, value, operator === 'ilike', this.bind)
        : NEVER;
    }
    if (Array.isArray(value))
      throw this.#refuse(column, 'is compared with an array', 'Write { in: [...] }.');
    const operand = operandOf(column, value);
    if (operator === 'eq') return operand === undefined ? NEVER : `${sql} = ${this.bind(operand)}`;
    if (operator === 'ne')
      return operand === undefined ? ALWAYS : `(${sql} <> ${this.bind(operand)} OR ${sql} IS NULL)`;
    const comparison = COMPARISONS[operator];
    if (operand === undefined || comparison === undefined) {
      throw this.#refuse(
        column,
        `is compared by "${operator}" with something that is not a valid ${column.spec.kind}`,
        'Pass a value of its type.',
      );
    }
    return (
      column.type.compare?.(sql, comparison, operand, this.bind) ??
      `${sql} ${comparison} ${this.bind(operand)}`
    );
  }

  #in(column: Column, sql: string, values: unknown): string {
    if (!Array.isArray(values) || values.length > MAX_IN_VALUES) {
      throw this.#refuse(
        column,
        `needs an array of up to ${MAX_IN_VALUES} values for "in"`,
        'Ask in several batches.',
      );
    }
    const operands = values
      .map((value) => operandOf(column, value))
      .filter((operand) => operand !== undefined);
    return operands.length === 0
      ? NEVER
      : `${sql} IN (${operands.map((operand) => this.bind(operand)).join(', ')})`;
  }
}
