import { checkSettings } from '../config/index.js';
import { usesFeature, type Logger, type Module, type ProblemList } from '../core/index.js';
import type { Models } from '../model/index.js';
import type { PipelinePlan } from '../pipelines/index.js';
import { MODEL_SETTINGS } from './feature-shapes.js';
import type { AppOptions } from './options.js';

/** Imports the code that serves models only into an app that has one. */
export function mlModule({ ml }: AppOptions, logger: Logger, problems: ProblemList): Module {
  const check = (settings: object, origin: string): object =>
    checkSettings(settings, MODEL_SETTINGS, { problems, code: 'TENON_INVALID_SETTING', origin });
  return {
    name: 'ml',
    async setup(app) {
      if (ml || usesFeature(app.components, 'ml')) {
        await (await import('../ml/index.js')).setUpMl(app, ml ?? {}, check, logger);
      }
    },
  };
}

/** Imports the ETL code only into an app that has steps, pipelines or `etl` settings. */
export function etlModule(
  { etl }: AppOptions,
  models: Models,
  logger: Logger,
  problems: ProblemList,
): Module & { readonly pipelines: readonly PipelinePlan[] } {
  const pipelines: PipelinePlan[] = [];
  return {
    name: 'etl',
    pipelines,
    async setup(app) {
      if (!etl && !usesFeature(app.components, 'etl')) return;
      const { setUpEtl } = await import('./etl-setup.js');
      pipelines.push(...(await setUpEtl(app, { settings: etl ?? {}, models, problems }, logger)));
    },
  };
}
