import { ProblemList, suggest, TenonError, type Class } from '../core/index.js';
import type { EtlSettings, Workspace } from '../lake/index.js';
import { Models } from '../model/index.js';
import { compileContract, type CompiledContract } from './contract/compile-contract.js';
import { FOLDER_NAME } from './contract/entity-shape.js';
import type { Entity } from './contract/entity.js';
import { uriOf } from './contract/locations.js';
import type { ContractProblem } from './contract/mistakes.js';
import { searchOf } from './inputs.js';
import { manifestOf, type ManifestOptions } from './manifest.js';
import { withOwnWorkspace } from './own-workspace.js';
import type { Happening, IngestEvent } from './report/formats.js';
import { selectInputs } from './run/plan-entity.js';
import { runContract, type IngestOutcome } from './run/run-contract.js';
import type { EntityRunner } from './run/run-entities.js';
import { readState, stateLocation, type IngestState } from './state.js';

/** Options of `loadContract`. */
export interface ContractOptions {
  /** The path of a profile. */
  readonly profile?: string | undefined;
  /** They win over the profile's, and yield to the contract's own. */
  readonly variables?: Readonly<Record<string, string>> | undefined;
  /** The classes that `schema.model` may name. */
  readonly models?: readonly Class[] | (() => Promise<readonly Class[]>) | undefined;
  /** For the engine that each run starts. */
  readonly etl?: Pick<EtlSettings, 'memoryLimit' | 'threads' | 'scratch'> | undefined;
}

/** Options of `Contract.run`. */
export interface IngestOptions {
  /** All by default. */
  readonly entities?: readonly string[] | undefined;
  /** It names the folder of the reports. The time by default. */
  readonly runId?: string | undefined;
  /** Reads every file, whatever the state says, and makes an append an overwrite. */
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

type Host = <T>(
  warn: (message: string) => void,
  work: (workspace: Workspace) => Promise<T>,
) => Promise<T>;

const misuse = (message: string, fix: string): TenonError =>
  new TenonError('TENON_INVALID_CONTRACT', message, fix);

/** A contract that has been checked. `loadContract` gives one. */
export class Contract {
  /** The names of its entities. */
  readonly entities: readonly string[];
  /** What is allowed, and probably not meant. */
  readonly warnings: readonly ContractProblem[];
  /** @internal Its profile takes warnings for mistakes. */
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

  /** Sorts the files' rows, and writes the reports. It rejects with an `IngestError` only if the status is `failed`. */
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
    const emit = (happening: Happening): void => {
      const level = happening.event === 'log' ? happening.log_level : 'info';
      try {
        onEvent?.({ schema: 'floe.log.v1', level, ...happening, run_id: runId, ts_ms: Date.now() });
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

  /** Lists the files, and neither opens nor writes any. */
  plan({
    entities,
    fullRefresh = false,
  }: Pick<IngestOptions, 'entities' | 'fullRefresh'> = {}): Promise<PlannedEntity[]> {
    return this.#quietly(async ({ storage }) => {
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

  /** JSON from which an orchestrator makes a task of each entity. */
  manifest(options: ManifestOptions = {}): Record<string, unknown> {
    return manifestOf(this.#compiled, this.select(options.entities), options);
  }

  /** Which files an entity has ingested. `state` is undefined before the first. */
  inspectState(entity: string): Promise<{ uri: string; state: IngestState | undefined }> {
    return this.#withState(entity, async (location, { storage }, { declared }) => ({
      uri: uriOf(location),
      state: await readState(storage, location, declared.name),
    }));
  }

  /** Forgets them, and leaves their rows where they are. False if there was no state. */
  resetState(entity: string): Promise<boolean> {
    return this.#withState(entity, async (location, { storage }) => {
      if (!(await storage.stat(location))) return false;
      await storage.remove(location);
      return true;
    });
  }

  /** @internal In the contract's order. A name needs its domain only if another entity has it too. */
  select(names: readonly string[] | undefined): Entity[] {
    const { entities } = this.#compiled;
    const wanted = names?.map((name) => {
      const exact = entities.filter(({ id }) => id === name);
      const found =
        exact.length > 0 ? exact : entities.filter(({ declared }) => declared.name === name);
      if (found.length === 1) return found[0];
      throw found.length === 0
        ? misuse(`The contract has no entity "${name}".`, suggest(name, this.entities))
        : misuse(
            `Several entities are named "${name}".`,
            `Use one of: ${found.map(({ id }) => id).join(', ')}.`,
          );
    });
    return entities.filter((entity) => wanted?.includes(entity) ?? true);
  }

  #quietly<T>(work: (workspace: Workspace) => Promise<T>): Promise<T> {
    return this.#host(() => undefined, work);
  }

  #withState<T>(
    name: string,
    work: (location: string, workspace: Workspace, entity: Entity) => Promise<T>,
  ): Promise<T> {
    return this.#quietly(async (workspace) => {
      const [entity] = this.select([name]) as [Entity];
      if (entity.declared.incremental_mode !== 'file') {
        throw misuse(`${entity.id} keeps no state.`, 'Only incremental_mode: file does.');
      }
      return work(
        stateLocation(entity, await searchOf(workspace.storage, entity)),
        workspace,
        entity,
      );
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
  const { profile, variables, models: known = [], etl = {} } = options;
  const problems = new ProblemList();
  const models = new Models(problems);
  let asked: Promise<readonly Class[]> | undefined;
  const modelSource = typeof known === 'function' ? () => (asked ??= known()) : () => known;
  const compiled = await compileContract(path, { profile, variables, models, modelSource });
  problems.throwIfAny();
  return new Contract(compiled, (warn, work) => withOwnWorkspace(etl, models, warn, work));
}
