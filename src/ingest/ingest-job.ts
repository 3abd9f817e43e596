import { Inject } from '../container/index.js';
import {
  Injector,
  markFeature,
  MetadataKey,
  TenonError,
  type Class,
  type ModuleSetup,
} from '../core/index.js';
import { Job, JobContext, type JobOptions } from '../jobs/index.js';
import { Workspace, type CheckParts } from '../lake/index.js';
import { Field, Model } from '../model/index.js';
import { Input, type UseCaseClass } from '../use-cases/index.js';
import { Contract, type ContractOptions } from './contract.js';
import { compileContract, type CompiledContract } from './contract/compile-contract.js';
import { ContractError } from './contract/mistakes.js';
import { entityJob, logProblem, spreadRunner } from './entity-job.js';
import type { IngestEvent } from './report/formats.js';

/** Options of `ingestJob`. `timeout` is 6 hours by default. */
export interface IngestJobOptions
  extends JobOptions, Pick<ContractOptions, 'profile' | 'variables'> {
  readonly name: string;
  /** The contract's path, relative to the working folder. */
  readonly contract: string;
}

@Model({ strict: true })
class IngestPayload {
  @Field.array(Field.string(), { optional: true }) entities?: string[];
  @Field.boolean({ optional: true }) fullRefresh?: boolean;
}

const INGEST = new MetadataKey<IngestJobOptions>('ingest');

interface JobContract {
  readonly contract: CompiledContract;
  /** The job that runs one entity. It exists only with `etl.spread`. */
  readonly partJob: UseCaseClass | undefined;
}

/** The contracts of an app's jobs, as they were at its boot. */
class JobContracts extends Map<IngestJobOptions, JobContract> {}

/**
 * A `@Job` class that runs a contract, which is checked at boot. Its payload may have `entities` and `fullRefresh`.
 *
 * @example
 * export const IngestOrders = ingestJob({ name: 'ingest-orders', contract: 'orders.yml', cron: '0 * * * *' });
 */
export function ingestJob(options: IngestJobOptions): UseCaseClass {
  const { contract: _, profile, variables, ...settings } = options;

  class IngestJob {
    constructor(
      @Inject(JobContracts) private readonly contracts: JobContracts,
      @Inject(Workspace) private readonly workspace: Workspace,
      @Inject(Injector) private readonly app: Injector,
    ) {}

    async execute(
      @Input(Field.object(() => IngestPayload, { optional: true }))
      payload: IngestPayload | undefined,
      job: JobContext,
    ): Promise<object> {
      const { contract, partJob } = this.contracts.get(options) as JobContract;
      const runnable = new Contract(
        contract,
        (_, work) => work(this.workspace),
        partJob && spreadRunner(this.app, partJob),
      );
      let ended = 0;
      let progress = Promise.resolve();
      const count = runnable.select(payload?.entities).length;
      const onEvent = (event: IngestEvent): void => {
        logProblem(this.workspace, event);
        if (event.event !== 'entity_finished') return;
        ended++;
        progress = job.progress((100 * ended) / count).catch(() => undefined);
      };
      const { status, summary } = await runnable
        .run({
          entities: payload?.entities,
          fullRefresh: payload?.fullRefresh,
          runId: `${job.id}-${job.attempt}`,
          signal: job.signal,
          onEvent,
        })
        .finally(() => progress);
      if (status === 'aborted') {
        throw new TenonError(
          'TENON_INVALID_DATA',
          'A file has aborted the run.',
          `See ${summary.report.html_file}.`,
        );
      }
      return { status, results: summary.results, report: summary.report.report_file };
    }
  }
  Object.defineProperty(IngestJob, 'name', { value: options.name });
  markFeature(IngestJob, 'etl');
  INGEST.set(IngestJob, options);
  Job({ timeout: '6h', ...settings })(IngestJob);
  return IngestJob;
}

/** Compiles the contracts of the app's jobs, so that their mistakes fail the boot. */
export async function setUpIngestJobs(app: ModuleSetup, parts: CheckParts): Promise<void> {
  const { models, settings } = parts;
  const contracts = new JobContracts();
  const modelSource = (): readonly Class[] => app.components;
  for (const options of app.components.flatMap((component) => INGEST.get(component) ?? [])) {
    try {
      const contract = await compileContract(options.contract, { ...options, models, modelSource });
      contracts.set(options, {
        contract,
        partJob: settings.spread ? entityJob(contract, options, parts) : undefined,
      });
    } catch (error) {
      if (!(error instanceof ContractError)) throw error;
      for (const { file, line, message, fix } of error.problems) {
        app.report({
          code: error.code,
          message: `${file}:${line}: ${message}`,
          fix,
          class: options.name,
        });
      }
    }
  }
  app.add({
    components: [...contracts.values()].flatMap(({ partJob }) => partJob ?? []),
    providers: [{ provide: JobContracts, useValue: contracts }],
  });
}
