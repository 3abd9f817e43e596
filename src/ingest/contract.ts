import { ProblemList, suggest, TenonError, type Class } from '../core/index.js';
import type { EtlSettings, Workspace } from '../lake/index.js';
import { Models } from '../model/index.js';
import { compileContract, type CompiledContract } from './contract/compile-contract.js';
import { FOLDER_NAME } from './contract/entity-shape.js';
import type { Entity } from './contract/entity.js';
import { uriOf } from './contract/locations.js';
import type { ContractProblem } from './contract/mistakes.js';
import type { ModelSource } from './contract/model-columns.js';
import { searchOf } from './inputs.js';
import { manifestOf, type ManifestOptions } from './manifest.js';
import type { Happening, IngestEvent } from './report/formats.js';
import { selectInputs } from './run/plan-entity.js';
import { runContract, type IngestOutcome } from './run/run-contract.js';
import type { EntityRunner } from './run/run-entities.js';
import { readState, stateLocation, type IngestState } from './state.js';
import { withTemporaryWorkspace } from './temporary-workspace.js';

/** Options of `loadContract`. */
export interface ContractOptions {
  /** The path of a profile, which holds the settings of one environment. */
  readonly profile?: string | undefined;
  /**
   * Values for `{{variables}}`. They override the profile's, and the contract's own override them.
   */
  readonly variables?: Readonly<Record<string, string>> | undefined;
  /** The classes that `schema.model` may name. */
  readonly models?: readonly Class[] | (() => Promise<readonly Class[]>) | undefined;
  /** Settings for the engine that each run starts. */
  readonly etl?: Pick<EtlSettings, 'memoryLimit' | 'threads' | 'scratch'> | undefined;
}

/** Options of `Contract.run`. */
export interface IngestOptions {
  /** The names of the entities to run. Defaults to all of them. */
  readonly entities?: readonly string[] | undefined;
  /** The run's id, which names the folder of its reports. Defaults to the current time. */
  readonly runId?: string | undefined;
  /** Reads every file, including those already ingested, and turns an append into an overwrite. */
  readonly fullRefresh?: boolean | undefined;
  readonly signal?: AbortSignal | undefined;
  readonly onEvent?: ((event: IngestEvent) => void) | undefined;
}

/** What a run would read and write for one entity. */
export interface PlannedEntity {
  readonly name: string;
  readonly files: readonly string[];
  readonly skipped: readonly { readonly file: string; readonly reason: string }[];
  readonly accepted: string;
  readonly rejected: string | undefined;
  readonly archive: string | undefined;
}

/** Runs `work` in a workspace, which is either the app's or one that is started for the purpose. */
type Host = <T>(
  warn: (message: string) => void,
  work: (workspace: Workspace) => Promise<T>,
) => Promise<T>;

const misuse = (message: string, fix: string): TenonError =>
  new TenonError('TENON_INVALID_CONTRACT', message, fix);

/** A validated data contract, as `loadContract` returns it. */
export class Contract {
  /** The names of the contract's entities. */
  readonly entities: readonly string[];
  /** Settings that are valid but probably unintended. */
  readonly warnings: readonly ContractProblem[];
  /** @internal Whether the profile treats warnings as mistakes. */
  readonly isStrict: boolean;
  readonly #compiled: CompiledContract;
  readonly #host: Host;
  readonly #runner: EntityRunner | undefined;

  /** @internal */
  constructor(compiled: CompiledContract, host: Host, runner?: EntityRunner) {
    this.#runner = runner;
    this.#compiled = compiled;
    this.#host = (warn, work) => host(warn, (workspace) => workspace.within(compiled.places, work));
    this.entities = compiled.entities.map(({ id }) => id);
    this.warnings = compiled.warnings;
    this.isStrict = compiled.profile?.validation?.strict ?? false;
  }

  /**
   * Sorts the files' rows into accepted and rejected, and writes the reports. It rejects with an
   * `IngestError` only if the status is `failed`.
   */
  async run(options: IngestOptions = {}): Promise<IngestOutcome> {
    const {
      runId = new Date().toISOString().replaceAll(':', '-'),
      fullRefresh = false,
      signal,
      onEvent,
    } = options;
    if (!FOLDER_NAME.test(runId)) {
      throw misuse(
        `The run id ${JSON.stringify(runId)} cannot name a folder.`,
        'Use up to 100 letters, digits and hyphens.',
      );
    }
    const entities = this.select(options.entities);
    const emit = (event: Happening): void => {
      const level = event.event === 'log' ? event.log_level : 'info';
      try {
        onEvent?.({ schema: 'floe.log.v1', level, ...event, run_id: runId, ts_ms: Date.now() });
      } catch (error) {
        process.emitWarning(error as Error);
      }
    };
    const warn = (message: string): void =>
      emit({ event: 'log', log_level: 'warn', code: 'engine', message });
    return this.#host(warn, (workspace) =>
      runContract(
        entities,
        {
          contract: this.#compiled,
          workspace,
          runId,
          isFullRefresh: fullRefresh,
          signal,
          emit,
        },
        this.#runner,
      ),
    );
  }

  /** Lists the files that a run would read, without opening or writing any. */
  plan({
    entities,
    fullRefresh = false,
  }: Pick<IngestOptions, 'entities' | 'fullRefresh'> = {}): Promise<PlannedEntity[]> {
    return this.#withoutWarnings(async ({ storage }) => {
      const plans: PlannedEntity[] = [];
      for (const entity of this.select(entities)) {
        const { pending, skipped } = await selectInputs(storage, entity, fullRefresh);
        const { accepted, rejected, archive } = entity.sink;
        plans.push({
          name: entity.id,
          files: pending.map(({ location }) => location),
          skipped: skipped.map(([{ location }, reason]) => ({ file: location, reason })),
          accepted,
          rejected,
          archive,
        });
      }
      return plans;
    });
  }

  /** Returns the JSON from which an orchestrator makes a task for each entity. */
  manifest(options: ManifestOptions = {}): Record<string, unknown> {
    return manifestOf(this.#compiled, this.select(options.entities), options);
  }

  /** Returns which files an entity has ingested. `state` is undefined until it has ingested one. */
  inspectState(entity: string): Promise<{ uri: string; state: IngestState | undefined }> {
    return this.#withState(entity, async (location, { storage }, { declared }) => ({
      uri: uriOf(location),
      state: await readState(storage, location, declared.name),
    }));
  }

  /**
   * Forgets which files an entity has ingested, and leaves their rows in place. Resolves to false
   * if there was no state.
   */
  resetState(entity: string): Promise<boolean> {
    return this.#withState(entity, async (location, { storage }) => {
      if (!(await storage.stat(location))) return false;
      await storage.remove(location);
      return true;
    });
  }

  /** @internal Returns the named entities, or all of them, in the contract's order. */
  select(names: readonly string[] | undefined): Entity[] {
    const wanted = names?.map((name) => this.#findEntity(name));
    return this.#compiled.entities.filter((entity) => wanted?.includes(entity) ?? true);
  }

  /** A name needs its domain only if another entity has the same name. */
  #findEntity(name: string): Entity {
    const { entities } = this.#compiled;
    const exact = entities.filter(({ id }) => id === name);
    const matches =
      exact.length > 0 ? exact : entities.filter(({ declared }) => declared.name === name);
    const [entity] = matches;
    if (!entity) {
      throw misuse(`The contract has no entity "${name}".`, suggest(name, this.entities));
    }
    if (matches.length > 1) {
      throw misuse(
        `Several entities are named "${name}".`,
        `Use one of: ${matches.map(({ id }) => id).join(', ')}.`,
      );
    }
    return entity;
  }

  #withoutWarnings<T>(work: (workspace: Workspace) => Promise<T>): Promise<T> {
    return this.#host(() => undefined, work);
  }

  #withState<T>(
    name: string,
    work: (location: string, workspace: Workspace, entity: Entity) => Promise<T>,
  ): Promise<T> {
    return this.#withoutWarnings(async (workspace) => {
      const entity = this.#findEntity(name);
      if (entity.declared.incremental_mode !== 'file') {
        throw misuse(`${entity.id} keeps no state.`, 'Only incremental_mode: file does.');
      }
      const search = await searchOf(workspace.storage, entity);
      return work(stateLocation(entity, search), workspace, entity);
    });
  }
}

/**
 * Reads and checks a contract. It rejects with a `ContractError` that lists every mistake, each with its line.
 *
 * @example
 * const contract = await loadContract('orders.yml', { profile: 'prod.yml' });
 * const { status, summary } = await contract.run();
 */
export async function loadContract(path: string, options: ContractOptions = {}): Promise<Contract> {
  const { profile, variables, models: classes = [], etl = {} } = options;
  const problems = new ProblemList();
  const models = new Models(problems);
  let loading: Promise<readonly Class[]> | undefined;
  const modelSource: ModelSource = () => {
    if (typeof classes !== 'function') return classes;
    loading ??= classes();
    return loading;
  };
  const compiled = await compileContract(path, { profile, variables, models, modelSource });
  problems.throwIfAny();
  return new Contract(compiled, (warn, work) => withTemporaryWorkspace(etl, models, warn, work));
}
