import { AsyncLocalStorage } from 'node:async_hooks';
import { Mutex } from 'async-mutex';
import { overloaded, ServiceUnavailableError, suggest, TenonError } from '../core/index.js';
import { ValidationRun } from '../model/index.js';
import { BatchQueue } from './batch-queue.js';
import type { Source } from './engine.js';
import type { MlModelInfo } from './files/meta.js';
import { MlModel, type Prediction } from './ml-model.js';
import { DEFAULTS, type ModelSettings } from './settings.js';

export const modelUnavailable = (cause: unknown): ServiceUnavailableError =>
  new ServiceUnavailableError('The model is not available.', {
    cause,
    code: 'MODEL_UNAVAILABLE',
    headers: { 'retry-after': '1' },
  });

/** Loads, swaps and unloads a model, one change at a time. */
export class RunningModel extends MlModel {
  #queue: BatchQueue | undefined;
  readonly #changes = new Mutex();
  #loading: Promise<void> | undefined;
  #awaitingLoad = 0;
  #isStopped = false;
  /**
   * Changes run outside the caller's context, since a loaded model outlives the request that asked
   * for it.
   */
  readonly #runDetached = AsyncLocalStorage.snapshot();

  constructor(
    private readonly source: Source,
    private readonly settings: ModelSettings,
  ) {
    super();
  }

  get isLoaded(): boolean {
    return this.#queue !== undefined;
  }

  async predict<Output>(input: unknown): Promise<Prediction<Output>> {
    while (!this.#queue) await this.#loadOnDemand();
    const run = new ValidationRun();
    const work = this.#queue.engine.read(input, run);
    if (run.size > 0) {
      run.nest(0, 'input');
      await run.finish();
    }
    return this.#queue.add(work) as Promise<Prediction<Output>>;
  }

  inspect(): MlModelInfo {
    return this.source.inspect();
  }

  artifact(name: string): Buffer {
    const { artifacts } = this.source;
    const found = artifacts.get(name);
    if (found) return found;
    throw new TenonError(
      'TENON_INVALID_ML_MODEL',
      `The model has no artifact "${name}".`,
      artifacts.size > 0 ? suggest(name, [...artifacts.keys()]) : 'Pack it with the model.',
    );
  }

  load(): Promise<void> {
    return this.#change(() => (this.#queue ? undefined : this.#open()));
  }

  reload(file?: string): Promise<void> {
    return this.#change(() => this.#open({ file }));
  }

  unload(): Promise<void> {
    return this.#change(async () => {
      if (await this.#replaceQueue(undefined)) await this.source.release?.();
    });
  }

  onStart(): unknown {
    return this.settings.lazy ? undefined : this.load();
  }

  onStop(): Promise<void> {
    this.#isStopped = true;
    return this.unload();
  }

  async #loadOnDemand(): Promise<void> {
    if (this.#awaitingLoad >= (this.settings.queueSize ?? DEFAULTS.queueSize)) throw overloaded();
    this.#awaitingLoad++;
    try {
      this.#loading ??= this.load().finally(() => (this.#loading = undefined));
      await this.#loading;
    } catch (error) {
      throw modelUnavailable(error);
    } finally {
      this.#awaitingLoad--;
    }
  }

  async #open(reload?: { readonly file: string | undefined }): Promise<void> {
    if (this.#isStopped) {
      throw new TenonError(
        'TENON_INVALID_ML_MODEL',
        'The app has been closed.',
        'Create a new one.',
      );
    }
    let queue: BatchQueue | undefined = undefined;
    const onLost = (): void =>
      void this.#change(async () => {
        if (this.#queue === queue) await this.#replaceQueue(undefined);
      });
    queue = new BatchQueue(await this.source.open(onLost, reload), this.settings);
    await this.#replaceQueue(queue);
  }

  /** Resolves to whether a model was loaded before. */
  async #replaceQueue(next: BatchQueue | undefined): Promise<boolean> {
    const old = this.#queue;
    this.#queue = next;
    await old?.close();
    return old !== undefined;
  }

  async #change(work: () => unknown): Promise<void> {
    await this.#runDetached(() => this.#changes.runExclusive(work));
  }
}
