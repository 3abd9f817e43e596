import {
  BootError,
  isClass,
  TenonError,
  type Class,
  type Logger,
  type ModuleSetup,
} from '../core/index.js';
import { resourceName } from '../http/index.js';
import { mlModelOf, type Predictor } from './ml-model.js';
import { MlResource, mlResourceMetadata } from './ml-resource.js';
import { OnnxSource } from './onnx/onnx-source.js';
import { PredictorSource } from './predictor-source.js';
import { modelRoutes } from './routes.js';
import { RunningModel } from './running-model.js';
import type { MlSettings, ModelSettings, ServedModelSettings } from './settings.js';

interface DeclaredModel {
  readonly name: string;
  readonly settings: ModelSettings;
  readonly resource: Class | undefined;
}

/** Reports what is wrong with a decorator's settings, and returns the rest. */
type CheckSettings = (settings: object, origin: string) => ModelSettings;

const ERROR_CODE = 'TENON_INVALID_ML_MODEL';

function resourceFor(
  name: string,
  { path = `/${name}`, auth, permissions }: ServedModelSettings,
): Class | undefined {
  if (path === false) return undefined;
  // eslint-disable-next-line @typescript-eslint/no-extraneous-class -- its routes are added
  const target = Object.defineProperty(class {}, 'name', { value: `ml.models.${name}` });
  MlResource(path, {
    name,
    ...(auth !== undefined && { auth }),
    ...(permissions && { permissions }),
  })(target);
  return target;
}

function declaredModels(
  app: ModuleSetup,
  { models = {} }: MlSettings,
  check: CheckSettings,
): DeclaredModel[] {
  const declared = new Map<string, DeclaredModel>();
  for (const resource of app.components) {
    const metadata = mlResourceMetadata(resource);
    if (!metadata) continue;
    const name = resourceName(resource);
    const duplicate = declared.get(name)?.resource;
    if (duplicate) {
      app.report({
        code: ERROR_CODE,
        class: resource.name,
        message: `${resource.name} and ${duplicate.name} both name their model "${name}".`,
        fix: 'Give one the option "name".',
      });
    } else {
      declared.set(name, {
        name,
        resource,
        settings: check(metadata.settings, `the options of ${resource.name}`),
      });
    }
  }
  for (const [name, entry] of Object.entries(models)) {
    const settings: ServedModelSettings = typeof entry === 'string' ? { file: entry } : entry;
    const decorated = declared.get(name);
    const routeSetting = ['path', 'auth', 'permissions'].find((key) => key in settings);
    if (decorated && routeSetting) {
      app.report({
        code: ERROR_CODE,
        message: `"ml.models.${name}.${routeSetting}" has no effect, since ${String(decorated.resource?.name)} serves that model.`,
        fix: 'Set it in the decorator.',
      });
    }
    declared.set(name, {
      name,
      resource: decorated?.resource ?? resourceFor(name, settings),
      settings: { ...decorated?.settings, ...settings },
    });
  }
  return [...declared.values()];
}

async function addModel(
  app: ModuleSetup,
  { name, settings, resource }: DeclaredModel,
  logger: Logger,
): Promise<void> {
  const { file, predictor } = settings;
  const provide = mlModelOf(name);
  const provideWith = (useFactory: (instance: Predictor) => unknown): void =>
    app.add({
      providers: [{ provide, useFactory, inject: predictor === undefined ? [] : [predictor] }],
    });
  if (resource) app.add({ components: [resource] });
  try {
    if ((file === undefined) === (predictor === undefined)) {
      throw new TenonError(
        ERROR_CODE,
        `The model "${name}" needs either a "file" or a "predictor".`,
        `Give one of them, in its decorator or in ml.models.${name}.`,
      );
    }
    const source = file === undefined ? undefined : await OnnxSource.read(file, settings, logger);
    const label = isClass(predictor) ? predictor.name : name;
    // The container wants a token for each parameter of a factory, and a file has none to inject.
    if (source) {
      provideWith(() => new RunningModel(source, settings));
    } else {
      provideWith(
        (instance) => new RunningModel(new PredictorSource(label, instance, settings), settings),
      );
    }
    if (resource) app.add({ routes: modelRoutes(resource, provide, source?.schemas) });
  } catch (error) {
    if (!(error instanceof TenonError || error instanceof BootError)) throw error;
    for (const problem of error instanceof BootError ? error.problems : [error.problem]) {
      app.report({ ...problem, class: resource?.name });
    }
    // The boot fails anyway. This keeps whatever injects the model from being reported too.
    provideWith(() => undefined);
  }
}

/** Adds the models of the `@MlResource` classes and of the settings. A file is read now, for its signature. */
export async function setUpMl(
  app: ModuleSetup,
  settings: MlSettings,
  check: CheckSettings,
  logger: Logger,
): Promise<void> {
  for (const model of declaredModels(app, settings, check)) await addModel(app, model, logger);
}
