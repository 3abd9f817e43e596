// An expression in a table's log is another writer's text, in another dialect. So it is never run
// as it stands: it is parsed, and only the operators and functions that are known here reach the
// engine.
import { isNamed, Types, type ColumnType } from '../../../engine/column-type.js';
import type { Session } from '../../../engine/session.js';
import { compute } from './arithmetic.js';
import { callFunction, castValue, typeNamed, type Context, type Value } from './functions.js';
import { Tokens, type Token } from './tokens.js';

const MAX_SOURCE_LENGTH = 100_000;
const MAX_DEPTH = 50;
/** Some translations repeat an operand, so nesting could make them grow without bound. */
const MAX_SQL_LENGTH = 2_000_000;

const COMPARISONS = new Map([
  ['=', '='],
  ['==', '='],
  ['!=', '<>'],
  ['<>', '<>'],
  ['<', '<'],
  ['<=', '<='],
  ['>', '>'],
  ['>=', '>='],
  ['<=>', 'IS NOT DISTINCT FROM'],
]);

export interface Translation {
  /** SQL that reads the row as `t`. */
  readonly sql: string;
  /** The columns that the SQL reads. */
  readonly columns: readonly string[];
}

const condition = (sql: string, isNegated = false): Value => ({
  sql: isNegated ? `(NOT (${sql}))` : `(${sql})`,
  type: Types.boolean,
});

/**
 * A recursive descent parser. Each method reads one level of precedence, from the loosest to the
 * tightest.
 */
class Translator {
  readonly columns = new Set<string>();
  #depth = 0;

  constructor(
    private readonly tokens: Tokens,
    private readonly row: ColumnType,
    private readonly context: Context,
  ) {}

  private get session(): Session {
    return this.context.session;
  }

  expression(): Value {
    if (++this.#depth > MAX_DEPTH) throw new Error(`It nests more than ${MAX_DEPTH} levels deep.`);
    const value = this.#joined('OR', () => this.#joined('AND', () => this.#negation()));
    if (value.sql.length > MAX_SQL_LENGTH) throw new Error('It is too complex.');
    this.#depth--;
    return value;
  }

  #joined(operator: string, operand: () => Value): Value {
    const first = operand();
    const parts = [first.sql];
    while (this.tokens.take(operator)) parts.push(operand().sql);
    return parts.length === 1 ? first : condition(parts.join(` ${operator} `));
  }

  #negation(): Value {
    let isNegated = false;
    while (this.tokens.take('NOT', '!')) isNegated = !isNegated;
    let value = this.#sum();
    let predicate = this.#predicate(value);
    while (predicate) {
      value = predicate;
      predicate = this.#predicate(value);
    }
    return isNegated ? condition(value.sql, true) : value;
  }

  /** Reads a comparison or a test of the value. Returns undefined if none follows. */
  #predicate(value: Value): Value | undefined {
    const { tokens, session } = this;
    const { sql } = value;
    const comparison = COMPARISONS.get(tokens.take(...COMPARISONS.keys()) ?? '');
    if (comparison) return condition(`${sql} ${comparison} ${this.#sum().sql}`);
    if (tokens.take('IS')) return this.#isTest(sql);
    const isNegated = Boolean(tokens.take('NOT'));
    const operator = tokens.take('IN', 'BETWEEN', 'LIKE', 'ILIKE', 'RLIKE', 'REGEXP', '~', '!~');
    switch (operator) {
      case undefined:
        if (isNegated) throw new Error(`It has "${tokens.next().value}" after NOT.`);
        return undefined;
      case 'IN': {
        tokens.expect('(');
        const items = this.#list().map((item) => item.sql);
        return condition(`${sql} IN (${items.join(', ')})`, isNegated);
      }
      case 'BETWEEN': {
        const low = this.#sum().sql;
        tokens.expect('AND');
        return condition(`${sql} BETWEEN ${low} AND ${this.#sum().sql}`, isNegated);
      }
      case 'LIKE':
      case 'ILIKE':
        return condition(
          `${sql} ${operator} ${this.#sum().sql} ESCAPE ${session.literal('\\')}`,
          isNegated,
        );
      default: {
        const matches = callFunction('regexp_like', [value, this.#sum()], this.context);
        return condition(matches.sql, isNegated || operator === '!~');
      }
    }
  }

  #isTest(sql: string): Value {
    const { tokens } = this;
    const isNegated = Boolean(tokens.take('NOT'));
    const constant = tokens.take('NULL', 'TRUE', 'FALSE');
    if (constant) return condition(`${sql} IS ${constant}`, isNegated);
    tokens.expect('DISTINCT');
    tokens.expect('FROM');
    return condition(`${sql} IS DISTINCT FROM ${this.#sum().sql}`, isNegated);
  }

  #sum(): Value {
    return this.#arithmetic(['+', '-', '||'], () =>
      this.#arithmetic(['*', '/', '%'], () => this.#signed()),
    );
  }

  #arithmetic(operators: readonly string[], operand: () => Value): Value {
    let value = operand();
    let operator = this.tokens.take(...operators);
    while (operator) {
      value = compute(value, operator, operand(), this.context);
      if (value.sql.length > MAX_SQL_LENGTH) throw new Error('It is too complex.');
      operator = this.tokens.take(...operators);
    }
    return value;
  }

  #signed(): Value {
    const sign = this.tokens.take('-', '+');
    let value = this.#postfixed();
    // Spark compares a float with a literal as doubles. DuckDB would round the literal to a float.
    if (value.type?.kind === 'float32') value = castValue(value, Types.float64, this.session);
    return sign === '-' ? { ...value, sql: `(- ${value.sql})` } : value;
  }

  /** Reads a value, and any field accesses and `::` casts after it. */
  #postfixed(): Value {
    let value = this.#primary();
    for (;;) {
      if (this.tokens.take('.')) value = this.#field(value, this.tokens.next().value);
      else if (this.tokens.take('::')) value = castValue(value, this.#type(), this.session);
      else return value;
    }
  }

  #primary(): Value {
    const { tokens } = this;
    const token = tokens.next();
    const { kind, value } = token;
    if (kind === 'number') {
      if (/^\d+$/.test(value)) return { sql: value, type: Types.int64 };
      const type = /e/i.test(value) ? Types.float64 : Types.decimal();
      return { sql: value, type, isFractionLiteral: true };
    }
    if (kind === 'word') return this.#word(token);
    // Double quotes enclose text in Spark's SQL, and a name in DataFusion's.
    const isName = kind === 'doubleQuoted' && this.context.dialect === 'datafusion';
    if (kind === 'name' || isName) return this.#column(value);
    if (kind !== 'symbol') {
      return { sql: this.session.literal(value), type: Types.string, text: value };
    }
    if (value !== '(') throw new Error(`It has "${value}" in place of a value.`);
    const inner = this.expression();
    tokens.expect(')');
    return { ...inner, sql: `(${inner.sql})` };
  }

  #word({ value }: Token): Value {
    const { tokens, session } = this;
    const keyword = value.toUpperCase();
    const next = tokens.peek()?.kind;
    if (keyword === 'CASE') return this.#case();
    if (tokens.take('(')) return keyword === 'CAST' ? this.#cast() : this.#call(value);
    if (keyword === 'NULL' || keyword === 'TRUE' || keyword === 'FALSE') return { sql: keyword };
    if (/^CURRENT_(DATE|TIMESTAMP)$/.test(keyword)) return callFunction(value, [], this.context);
    if (keyword === 'INTERVAL' && (next === 'text' || next === 'number')) return this.#interval();
    if (next === 'text') return castValue(this.#primary(), typeNamed(value), session);
    return this.#column(value);
  }

  #call(name: string): Value {
    const values = this.tokens.take(')') ? [] : this.#list();
    const [first, second] = values;
    if (first && second?.text !== undefined && values.length === 2) {
      if (name === 'get_field') return this.#field(first, second.text);
      if (name === 'arrow_cast') return castValue(first, typeNamed(second.text), this.session);
    }
    return callFunction(name, values, this.context);
  }

  /** Reads a list of expressions, and its closing bracket. */
  #list(): Value[] {
    const values = [this.expression()];
    while (this.tokens.take(',')) values.push(this.expression());
    this.tokens.expect(')');
    return values;
  }

  #cast(): Value {
    const value = this.expression();
    this.tokens.expect('AS');
    const type = this.#type();
    this.tokens.expect(')');
    return castValue(value, type, this.session);
  }

  #type(): ColumnType {
    const name = this.tokens.next().value;
    if (!this.tokens.take('(')) return typeNamed(name);
    const parameters = this.#list().map(({ sql }) => sql);
    return typeNamed(`${name}(${parameters.join()})`);
  }

  #case(): Value {
    const { tokens } = this;
    const parts = ['CASE'];
    if (!tokens.take('WHEN')) {
      parts.push(this.expression().sql);
      tokens.expect('WHEN');
    }
    do {
      parts.push('WHEN', this.expression().sql);
      tokens.expect('THEN');
      parts.push('THEN', this.expression().sql);
    } while (tokens.take('WHEN'));
    if (tokens.take('ELSE')) parts.push('ELSE', this.expression().sql);
    tokens.expect('END');
    return { sql: `(${parts.join(' ')} END)` };
  }

  #interval(): Value {
    const count = this.tokens.next().value;
    const unit = this.tokens.next().value.toUpperCase().replace(/S$/, '');
    if (!/^\d+$/.test(count) || !/^(YEAR|MONTH|DAY|HOUR|MINUTE|SECOND)$/.test(unit)) {
      throw new Error(`It has the interval ${count} ${unit}.`);
    }
    return { sql: `INTERVAL '${count}' ${unit}` };
  }

  #column(name: string): Value {
    const value = this.#field({ sql: 't', type: this.row }, name);
    this.columns.add(name.toLowerCase());
    return value;
  }

  #field({ sql, type }: Value, name: string): Value {
    const field = type?.kind === 'struct' ? type.fields.find(isNamed(name)) : undefined;
    if (field) return { sql: `${sql}.${this.session.name(field.name)}`, type: field.type };
    throw new Error(`It reads "${name}", which is no column or field of the rows.`);
  }
}

/**
 * Translates an expression over `row`, a struct of the table's columns. Throws an error that says
 * what it cannot translate.
 */
export function translate(source: string, row: ColumnType, context: Context): Translation {
  if (source.length > MAX_SOURCE_LENGTH) {
    throw new Error(`It has more than ${MAX_SOURCE_LENGTH} characters.`);
  }
  const tokens = new Tokens(source, context.dialect);
  const translator = new Translator(tokens, row, context);
  const { sql } = translator.expression();
  const rest = tokens.peek();
  if (rest) throw new Error(`It cannot be read from: ${rest.value}`);
  return { sql, columns: [...translator.columns] };
}
