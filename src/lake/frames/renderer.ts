import { suggest } from '../../core/index.js';
import { isNamed, namesOf, type Column, type ColumnType } from '../engine/column-type.js';
import type { MetadataFiles } from '../engine/metadata-files.js';
import type { TableSchema } from '../engine/resolve-schema.js';
import type { Session } from '../engine/session.js';
import { invalidPipeline, invalidQuery } from '../errors.js';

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

/** What the renderer needs of a `Frame`. */
export interface Renderable {
  readonly render: (renderer: Renderer) => string | Promise<string>;
}

/** Writes frames as the SQL of one session. Each is resolved once, so a step sees one version of each source. */
export class Renderer {
  /** Renders for the engine in this process, which answers small questions about a table's files without a trip to a cluster. */
  readonly local: Renderer;
  readonly #sql = new Map<Renderable, string>();
  readonly #columns = new Map<Renderable, readonly Column[]>();

  constructor(
    readonly session: Session,
    readonly metadataFiles: MetadataFiles,
    readonly params: Params,
    /** Opens the table, file or intermediate result that a `Source` names. */
    readonly openSource: (source: Renderable, renderer: Renderer) => Promise<Renderable>,
    readonly columnsOf: (schema: TableSchema) => readonly Column[],
    local?: Renderer,
  ) {
    this.local = local ?? this;
  }

  name(name: string): string {
    return this.session.name(name);
  }

  async sql(frame: Renderable): Promise<string> {
    const text = this.#sql.get(frame) ?? (await frame.render(this));
    this.#sql.set(frame, text);
    return text;
  }

  async subquery(frame: Renderable): Promise<string> {
    return `(${await this.sql(frame)})`;
  }

  async columns(frame: Renderable): Promise<readonly Column[]> {
    const columns =
      this.#columns.get(frame) ?? (await this.session.describe(await this.sql(frame)));
    this.#columns.set(frame, columns);
    return columns;
  }

  async require(
    frame: Renderable,
    names: readonly string[],
    owner = 'The frame',
  ): Promise<Column[]> {
    const columns = await this.columns(frame);
    return names.map((name) => {
      const column = columns.find(isNamed(name));
      if (column) return column;
      throw invalidQuery(`${owner} has no column "${name}".`, suggest(name, namesOf(columns)));
    });
  }
}
