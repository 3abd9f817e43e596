import { ProblemList, type Module, type Provider } from '../../core/index.js';
import {
  columnsIn,
  columnsOf,
  fromRows,
  invalidPipeline,
  STUBS,
  type Column,
  type Origin,
  type Row,
  type Stubs,
  type TableSchema,
} from '../../lake/index.js';
import { Models } from '../../model/index.js';
import { RunObserver, type RunEvent } from '../../pipelines/index.js';
import { resultOf, type StepResult } from './step-result.js';

const provideStubs = (stubs: Stubs): Provider[] => [
  { provide: STUBS, useValue: stubs, multi: true },
];

const resolveColumns = (schema: TableSchema): readonly Column[] =>
  columnsOf(schema, new Models(new ProblemList()));

function nameOf(origin: Origin): string {
  if (origin.kind !== 'file') return origin.name;
  return typeof origin.path === 'string' ? origin.path : origin.path.alias;
}

/** A module that makes these the only tables there are, each with no rows. It lets `plan` check a pipeline against them. */
export class StubCatalog implements Module {
  readonly name = 'stub-catalog';
  readonly providers: readonly Provider[];

  constructor(tables: Readonly<Record<string, TableSchema>>) {
    const schemas = new Map(
      Object.entries(tables).map(([name, schema]) => [name, resolveColumns(schema)]),
    );
    this.providers = provideStubs({
      columnsOf: (name) => schemas.get(name) ?? null,
      read: (origin) =>
        origin.kind === 'table' && schemas.has(origin.name)
          ? fromRows([], schemas.get(origin.name))
          : undefined,
    });
  }
}

/** A module that reads these rows in place of tables and files. A source's filters and schema still apply. */
export class StubReader implements Module {
  readonly name = 'stub-reader';
  readonly #seeds = new Map<
    string,
    { readonly rows: readonly object[]; readonly columns: readonly Column[] }
  >();
  readonly providers = provideStubs({
    columnsOf: (name) => this.#seeds.get(name)?.columns,
    read: (origin) => {
      const seed = this.#seeds.get(nameOf(origin));
      return seed && fromRows(seed.rows, seed.columns);
    },
  });

  constructor(seeds: Readonly<Record<string, readonly object[]>> = {}) {
    for (const [name, rows] of Object.entries(seeds)) this.seed(name, rows);
  }

  /**
   * Gives a source these rows. `name` is the name of a table or an intermediate, or a file's alias
   * or path as the source writes it.
   */
  seed(name: string, rows: readonly object[], schema?: TableSchema): this {
    const columns = schema ? resolveColumns(schema) : columnsIn(rows as Row[]);
    if (columns.length === 0) {
      throw invalidPipeline(
        `The seed "${name}" has no rows to find its columns in.`,
        'Give it a schema.',
      );
    }
    this.#seeds.set(name, { rows, columns });
    return this;
  }
}

/** A module that keeps what would be written to tables and files, and writes nothing. */
export class StubWriter implements Module {
  readonly name = 'stub-writer';
  /** The result of each write, in the order of the writes. */
  readonly written: StepResult[] = [];
  readonly providers = provideStubs({
    write: async (frame, target, renderer) => {
      const result = await resultOf(frame, target, renderer);
      this.written.push(result);
      return { location: result.target, rows: result.rows.length, files: 0, bytes: 0 };
    },
  });
}

/** Keeps the events of runs. It is a module too, which observes every run of its app. */
export class StubObserver extends RunObserver implements Module {
  readonly name = 'stub-observer';
  readonly events: RunEvent[] = [];
  readonly providers: readonly Provider[] = [{ provide: RunObserver, useValue: this, multi: true }];

  onEvent(event: RunEvent): void {
    this.events.push(event);
  }

  get types(): RunEvent['type'][] {
    return this.events.map(({ type }) => type);
  }

  get stepStatuses(): string[] {
    return this.events.flatMap((event) => (event.type === 'stepEnd' ? event.step.status : []));
  }

  get pipelineStatuses(): string[] {
    return this.events.flatMap((event) => (event.type === 'pipelineEnd' ? event.run.status : []));
  }
}

/**
 * This is the last module of a runner's app. It makes a source with no seed an error, so that no
 * real table is read.
 */
export const refuseUnseeded: Module = {
  name: 'unseeded',
  providers: provideStubs({
    read(origin) {
      throw invalidPipeline(
        `The ${origin.kind} "${nameOf(origin)}" has not been seeded.`,
        `Call seed('${nameOf(origin)}', rows).`,
      );
    },
  }),
};
