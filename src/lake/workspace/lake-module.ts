import { InjectAll, Singleton } from '../../container/index.js';
import type { Logger, ModuleSetup } from '../../core/index.js';
import { checkEtlSettings } from './check-settings.js';
import type { CheckParts } from './checker.js';
import { Lake } from './lake.js';
import { combineStubs, STUBS, type Stubs } from './stubs.js';
import { WorkspaceLake } from './workspace-lake.js';
import { Workspace } from './workspace.js';

/** Collects the stubs that the test kit has provided. An app has none otherwise. */
@Singleton()
class ProvidedStubs {
  constructor(@InjectAll(STUBS) readonly all: readonly Stubs[]) {}
}

/** Checks the app's `etl` settings, and provides its `Workspace` and its `Lake`. */
export async function setUpLake(
  app: ModuleSetup,
  parts: CheckParts,
  logger: Logger,
): Promise<void> {
  await checkEtlSettings(parts);
  app.add({
    providers: [
      {
        provide: Workspace,
        inject: [ProvidedStubs],
        useFactory: (stubs: ProvidedStubs) =>
          new Workspace(parts.settings, parts.models, logger, combineStubs(stubs.all)),
      },
      {
        provide: Lake,
        inject: [Workspace],
        useFactory: (workspace: Workspace) => new WorkspaceLake(workspace),
      },
    ],
  });
}
