import { markFeature, MetadataKey, type Class } from '../core/index.js';
import { Resource, resourceName, type ResourceOptions } from '../http/index.js';
import type { Shape } from '../model/index.js';
import { MlModel, mlModelOf } from './ml-model.js';
import type { ModelSettings } from './settings.js';

/** Options of `@MlResource`. */
export interface MlResourceOptions extends ResourceOptions, ModelSettings {
  /**
   * The shape of each item of `input`, where that is not the model's own row: for a `predictor`, or
   * with `preprocess`.
   */
  readonly input?: Shape;
  /**
   * The shape that the response is cut down to and documented as, for a `predictor` or with
   * `postprocess`.
   */
  readonly returns?: Shape;
}

export interface MlResourceMetadata extends Pick<MlResourceOptions, 'input' | 'returns'> {
  readonly settings: ModelSettings;
}

const ML_RESOURCE = new MetadataKey<MlResourceMetadata>('ml-resource');

/**
 * A resource that serves a model at `GET /` and `POST /predict`. It may have routes of its own, and the
 * methods `preprocess(input, context)` and `postprocess(prediction, input, context)`.
 *
 * @example
 * @MlResource('/iris', { file: 'models/iris.flm' })
 * class IrisResource {}
 */
export function MlResource(path = '/', options: MlResourceOptions = {}): (target: Class) => void {
  const {
    file,
    predictor,
    lazy,
    columns,
    batchSize,
    queueSize,
    concurrency,
    session,
    input,
    returns,
    ...resourceOptions
  } = options;
  const settings = { file, predictor, lazy, columns, batchSize, queueSize, concurrency, session };
  return (target) => {
    const modelAlias = {
      provide: MlModel,
      useExisting: mlModelOf(resourceOptions.name ?? resourceName(target)),
    };
    Resource(path, {
      ...resourceOptions,
      providers: [modelAlias, ...(resourceOptions.providers ?? [])],
    })(target);
    ML_RESOURCE.set(target, { settings, input, returns });
    markFeature(target, 'ml');
  };
}

export const mlResourceMetadata = (target: Class): MlResourceMetadata | undefined =>
  ML_RESOURCE.get(target);
