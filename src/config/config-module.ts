import {
  BootError,
  messageOf,
  type Class,
  type Logger,
  type Module,
  type ProblemList,
} from '../core/index.js';
import { AppSections, type BuiltInSettings } from './app-sections.js';
import { FlowToken } from './flow/inject-flow.js';
import { sectionOf } from './section.js';
import { LoadedSettings, Settings } from './settings.js';
import type { Sources } from './sources.js';
import { watchSources } from './watch.js';

export interface ConfigModule extends Module {
  /** The value of each `@Config` class. */
  sections(): { readonly path: readonly string[]; readonly value: object }[];
}

function logFailedReload(logger: Logger, error: unknown): void {
  const problems =
    error instanceof BootError
      ? error.problems.map(({ message, fix }) => `${message} ${fix}`)
      : [messageOf(error)];
  logger.error({ problems }, 'The config files have a fault, so nothing has changed');
}

/** Supplies `Settings`, `@Config` classes and their flows. */
export function configModule(
  sources: Sources,
  builtIn: BuiltInSettings,
  logger: Logger,
  problems: ProblemList,
): ConfigModule {
  const sections = new AppSections(sources, builtIn, logger, problems);
  let stopWatching: (() => void) | undefined;

  return {
    name: 'config',
    sections: () => sections.list(),
    providers: [{ provide: Settings, useValue: new LoadedSettings(sources) }],
    setup(app) {
      const providers = app.components
        .filter(sectionOf)
        .map((target) => ({ provide: target, useValue: sections.read(target) }));
      app.add({ providers });
    },
    provide(token) {
      if (sectionOf(token)) return { provide: token, useValue: sections.read(token as Class) };
      if (!(token instanceof FlowToken)) return undefined;
      const { section } = token as FlowToken;
      const initial = sections.read(section);
      return { provide: token, useFactory: () => sections.createFlow(section, initial) };
    },
    check() {
      // A file that could not be imported may declare the sections that seem unknown.
      if (!problems.has('TENON_DISCOVERY_FAILED')) sections.checkKeys(sources, problems);
    },
    onStart() {
      const hasFiles = sources.fingerprints.size > 0;
      if (!sections.hasFlows || !hasFiles || sources.plan.watch === false) return;
      stopWatching = watchSources(
        sources,
        (newSources, newProblems) => sections.reload(newSources, newProblems),
        (error) => logFailedReload(logger, error),
      );
    },
    onStop: () => stopWatching?.(),
  };
}
