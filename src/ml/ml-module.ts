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

interface Declared {
  readonly name: string;
  readonly settings: ModelSettings;
  readonly resource: Class | undefined;
}

/** Reports what is wrong with a decorator's settings, and returns the rest. */
type Check = (settings: object, origin: string) => ModelSettings;

const code = 'TENON_INVALID_ML_MODEL';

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

function declaredModels(app: ModuleSetup, { models = {} }: MlSettings, check: Check): Declared[] {
  const declared = new Map<string, Declared>();
  for (const resource of app.components) {
    const metadata = mlResourceMetadata(resource);
    if (!metadata) continue;
    const name = resourceName(resource);
    const rival = declared.get(name)?.resource;
    if (rival) {
      app.report({
        code,
        class: resource.name,
        message: `${resource.name} and ${rival.name} both name their model "${name}".`,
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
  for (const [name, given] of Object.entries(models)) {
    const settings: ServedModelSettings = typeof given === 'string' ? { file: given } : given;
    const own = declared.get(name);
    const routing = ['path', 'auth', 'permissions'].find((key) => key in settings);
    if (own && routing) {
      app.report({
        code,
        message: `"ml.models.${name}.${routing}" has no effect, since ${String(own.resource?.name)} serves that model.`,
        fix: 'Set it in the decorator.',
      });
    }
    declared.set(name, {
      name,
      resource: own?.resource ?? resourceFor(name, settings),
      settings: { ...own?.settings, ...settings },
    });
  }
  return [...declared.values()];
}

async function addModel(
  app: ModuleSetup,
  { name, settings, resource }: Declared,
  logger: Logger,
): Promise<void> {
  const { file, predictor } = settings;
  const provide = mlModelOf(name);
  const provideWith = (useFactory: (made: never) => unknown): void =>
    app.add({
      providers: [{ provide, useFactory, inject: predictor === undefined ? [] : [predictor] }],
    });
  if (resource) app.add({ components: [resource] });
  try {
    if ((file === undefined) === (predictor === undefined)) {
      throw new TenonError(
        code,
        `The model "${name}" needs either a "file" or a "predictor".`,
        `Give one of them, in its decorator or in ml.models.${name}.`,
      );
    }
    const source = file === undefined ? undefined : await OnnxSource.read(file, settings, logger);
    const label = isClass(predictor) ? predictor.name : name;
    provideWith(
      (...[made]: [Predictor]) =>
        new RunningModel(source ?? new PredictorSource(label, made, settings), settings),
    );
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
  check: Check,
  logger: Logger,
): Promise<void> {
  for (const model of declaredModels(app, settings, check)) await addModel(app, model, logger);
}
