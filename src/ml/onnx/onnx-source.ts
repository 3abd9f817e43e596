import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { findPeer, type Warnings } from '../../core/index.js';
import type { Engine, Source } from '../engine.js';
import { ModelFileError, withFileName } from '../files/file-error.js';
import { listArtifacts, load } from '../files/load.js';
import type { MlModelInfo } from '../files/meta.js';
import { DEFAULTS, type ModelSettings } from '../settings.js';
import { readGraph } from './graph.js';
import { OnnxEngine } from './onnx-engine.js';
import { schemasOf, shapesOf, type Schemas } from './schemas.js';
import { planOf, type Plan } from './signature.js';
import { OnnxRuntimeError, Thread } from './thread.js';

interface ParsedModel {
  readonly file: string;
  readonly info: MlModelInfo;
  readonly artifacts: ReadonlyMap<string, Buffer>;
  readonly plan: Plan;
  /** The bytes are dropped once the threads have their copies. */
  model: Buffer | undefined;
}

async function readModel(file: string, settings: ModelSettings): Promise<ParsedModel> {
  const { meta, model, artifacts, columns } = await load(file);
  return withFileName(file, () => {
    const graph = readGraph(model);
    const plan = planOf(graph, settings.columns ?? columns);
    const info = { meta, artifacts: listArtifacts(artifacts), signature: plan.signature };
    return { file: resolve(file), info, artifacts, plan, model: graph.runnable() };
  });
}

function sessionOptions({ concurrency = DEFAULTS.concurrency, session }: ModelSettings): object {
  return {
    // Left to itself, the runtime counts the machine's cores and not the container's, and spins on them between runs.
    intraOpNumThreads: Math.max(1, Math.floor(availableParallelism() / concurrency)),
    extra: { session: { intra_op: { allow_spinning: '0' } } },
    ...session,
  };
}

/** The source of a model that is in a file. */
export class OnnxSource implements Source {
  /** These are the schemas at boot, which the OpenAPI document shows. */
  readonly schemas: Schemas;
  /** A file that is loaded later must have these same shapes. */
  readonly #shapes: Schemas;

  private constructor(
    private current: ParsedModel,
    private readonly settings: ModelSettings,
    private readonly logger: Warnings,
  ) {
    this.schemas = schemasOf(current.plan);
    this.#shapes = shapesOf(current.plan);
    if (settings.lazy) current.model = undefined;
  }

  static async read(file: string, settings: ModelSettings, logger: Warnings): Promise<OnnxSource> {
    const parsed = await readModel(file, settings);
    await findPeer('onnxruntime-node', 'Running a model');
    return new OnnxSource(parsed, settings, logger);
  }

  get artifacts(): ReadonlyMap<string, Buffer> {
    return this.current.artifacts;
  }

  inspect(): MlModelInfo {
    return this.current.info;
  }

  async open(onLost: () => void, reload?: { readonly file: string | undefined }): Promise<Engine> {
    const { current, settings } = this;
    const parsed =
      current.model && !reload ? current : await readModel(reload?.file ?? current.file, settings);
    const { file, plan } = parsed;
    const threads = await withFileName(file, () => this.#start(parsed, onLost));
    this.current = parsed;
    if (!isDeepStrictEqual(schemasOf(plan), this.schemas)) {
      this.logger.warn(
        `${file} has other categories or missing values than the model that the app started with. Restart the app, so that its OpenAPI document follows.`,
      );
    }
    return new OnnxEngine(plan, threads, () =>
      this.logger.warn(
        `The rows of ${file} affect each other, so its requests are run one by one. Set batchSize to 1.`,
      ),
    );
  }

  async #start(parsed: ParsedModel, onLost: () => void): Promise<Thread[]> {
    const { plan, model } = parsed;
    parsed.model = undefined;
    if (!isDeepStrictEqual(shapesOf(plan), this.#shapes)) {
      throw new ModelFileError(
        'takes or gives other values than the model that the app started with.',
        'Restart the app, so that its OpenAPI document follows.',
      );
    }
    const data = {
      model: model as Buffer,
      options: sessionOptions(this.settings),
      inputs: plan.inputs.map(({ name }) => name),
      outputs: plan.outputs.map(({ name }) => name),
      fixedRows: plan.fixedRows,
    };
    const threads = Array.from(
      { length: this.settings.concurrency ?? DEFAULTS.concurrency },
      () => new Thread(data, onLost),
    );
    try {
      await Promise.all(threads.map(({ loaded }) => loaded));
      return threads;
    } catch (cause) {
      await Promise.all(threads.map((thread) => thread.close()));
      if (!(cause instanceof OnnxRuntimeError)) throw cause;
      throw new ModelFileError(
        `is refused by ONNX Runtime: ${cause.message}`,
        'Export it for an earlier operator set, or upgrade onnxruntime-node.',
        { cause },
      );
    }
  }
}
