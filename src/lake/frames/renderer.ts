import { suggest } from '../../core/index.js';
import type { SourceSpec } from '../workspace/sources.js';
import type { LocalSession } from '../engines/duckdb/duckdb-session.js';
import type { Session } from '../engine/session.js';
import { invalidPipeline, invalidQuery } from '../errors.js';
import { isNamed, namesOf, type Column, type ColumnType } from '../engine/column-type.js';
import type { TableSchema } from '../engine/resolve-schema.js';
import { DATE_PARTS, nodeOf, type Node, type Operand, type Value } from './expression.js';
import type { Frame } from './frame.js';

/** A run's parameters, by name. */
export type Params = ReadonlyMap<
  string,
  { readonly value: unknown; readonly type: ColumnType | undefined }
>;

export function paramOf(params: Params, name: string): NonNullable<ReturnType<Params['get']>> {
  const found = params.get(name);
  if (found) return found;
  throw invalidPipeline(
    `There is no parameter "${name}".`,
    params.size > 0 ? suggest(name, [...params.keys()]) : 'Give the pipeline "params".',
  );
}

export type LocalRenderer = Renderer & { readonly session: LocalSession };

/** Writes frames as the SQL of one session. Each is resolved once, so a step sees one version of each source. */
export class Renderer {
  /** The same on DuckDB, for what is about a table's files and not its rows. */
  readonly local: LocalRenderer;
  readonly #sql = new Map<Frame, string>();
  readonly #columns = new Map<Frame, readonly Column[]>();

  constructor(
    readonly session: Session,
    readonly params: Params,
    readonly read: (source: SourceSpec, to: Renderer) => Promise<Frame>,
    readonly columnsOf: (schema: TableSchema) => readonly Column[],
    local?: LocalRenderer,
  ) {
    this.local = local ?? (this as Renderer as LocalRenderer);
  }

  name(name: string): string {
    return this.session.name(name);
  }

  async sql(frame: Frame): Promise<string> {
    const text = this.#sql.get(frame) ?? (await frame.render(this));
    this.#sql.set(frame, text);
    return text;
  }

  async subquery(frame: Frame): Promise<string> {
    return `(${await this.sql(frame)})`;
  }

  async columns(frame: Frame): Promise<readonly Column[]> {
    const columns =
      this.#columns.get(frame) ?? (await this.session.describe(await this.sql(frame)));
    this.#columns.set(frame, columns);
    return columns;
  }

  async require(frame: Frame, names: readonly string[], owner = 'The frame'): Promise<Column[]> {
    const columns = await this.columns(frame);
    return names.map((name) => {
      const column = columns.find(isNamed(name));
      if (column) return column;
      throw invalidQuery(`${owner} has no column "${name}".`, suggest(name, namesOf(columns)));
    });
  }

  expression(operand: Operand): Promise<string> {
    return this.node(nodeOf(operand));
  }

  async node(node: Node): Promise<string> {
    const { session } = this;
    switch (node.kind) {
      case 'column':
        return session.name(node.name);
      case 'value':
        return session.literal(node.value, node.type);
      case 'param':
        return this.#param(node.name).join(', ') || 'SELECT NULL WHERE false';
      case 'sql':
        return this.subquery(node.frame);
      case 'cast':
        return session.cast(await this.node(node.args[0]), node.type);
      case 'call': {
        const args: string[] = [];
        for (const arg of node.args) args.push(await this.node(arg));
        return session.call?.(node.name, args) ?? this.#call(node.name, args);
      }
    }
  }

  /** A list is its items. */
  #param(name: string): string[] {
    const { value = null, type } = paramOf(this.params, name);
    return [value]
      .flat()
      .map((item) =>
        this.session.literal(item as Value, type && 'item' in type ? type.item : type),
      );
  }

  #call(name: string, args: readonly string[]): string {
    const [first = '', ...rest] = args;
    if (name === 'IN') return rest.length > 0 ? `(${first} IN (${rest.join(', ')}))` : 'false';
    if (name === 'NOT') return `(NOT ${first})`;
    if (name === 'IS NULL') return `(${first} IS NULL)`;
    if (name === 'COUNT DISTINCT') return `count(DISTINCT ${first})`;
    // Engines differ in the width of these, and so would the tables that they make.
    if (DATE_PARTS.some((part) => part === name)) return `CAST(${name}(${first}) AS INTEGER)`;
    return /^[a-z]/.test(name) ? `${name}(${args.join(', ')})` : `(${args.join(` ${name} `)})`;
  }
}
