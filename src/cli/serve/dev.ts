import { existsSync, watch } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { PROJECT_FILE, type Project } from '../../app/index.js';
import type { ListenOptions } from '../../http/index.js';
import { CommandError } from '../command-error.js';
import { watchSources } from '../compile/watch.js';
import { openProject } from '../load-app.js';
import type { AppFlags } from '../options.js';
import { note, paint } from '../terminal.js';
import { DevServer } from './dev-server.js';
import { onStopSignal } from './supervision.js';

/** Changes are debounced, because an editor saves a file in several steps. */
const DEBOUNCE_MS = 100;

const announce = (text: string): void =>
  note(`${paint('cyan', '[tenon]', process.stderr)} ${text}`);

/** Folders are watched, since an editor may save a file by replacing it. */
function watchSettings(
  { root, configDir }: Project,
  files: readonly string[],
  onChange: () => void,
): void {
  let timer: NodeJS.Timeout | undefined;
  const watchFolder = (folder: string, isRelevant: (name: string) => boolean): void => {
    if (!existsSync(folder)) return;
    watch(folder, (_event, name) => {
      if (name === null || !isRelevant(name)) return;
      clearTimeout(timer);
      timer = setTimeout(onChange, DEBOUNCE_MS);
    }).on('error', () => undefined);
  };
  const isDotenv = (name: string): boolean => /^\.env(\.(?!sw.$)\w+)*$/.test(name);
  watchFolder(root, (name) => name === PROJECT_FILE || isDotenv(name));
  watchFolder(configDir, (name) => /\.(json|ya?ml|toml|ini)$/.test(name) || isDotenv(name));
  for (const file of files) watchFolder(dirname(resolve(file)), (name) => name === basename(file));
}

export async function dev(flags: AppFlags & ListenOptions): Promise<void> {
  const { host, port, project: name, config = [] } = flags;
  const project = await openProject(flags);
  const forwardedFlags = Object.entries({ host, port, project: name }).flatMap(([flag, value]) =>
    value === undefined ? [] : `--${flag}=${value}`,
  );
  const server = new DevServer(
    ['start', ...forwardedFlags, ...config.map((file) => `--config=${file}`)],
    (exitDescription) => announce(`The app ${exitDescription}. Waiting for a change.`),
  );
  let isCompiling = true;
  let hasCompiled = false;
  let onCompilerEnd = (): void => undefined;
  const stopCompiler = watchSources(project, {
    onStart() {
      isCompiling = true;
      announce('Compiling…');
    },
    onFinish(failure) {
      isCompiling = false;
      hasCompiled ||= failure === undefined;
      if (failure === undefined) server.restart();
      else announce(`${failure} Waiting for a change.`);
    },
    onEnd: () => onCompilerEnd(),
  });
  process.once('exit', stopCompiler);
  watchSettings(project, config, () => {
    if (isCompiling || !hasCompiled) return;
    announce('The settings have changed.');
    server.restart();
  });

  const wasSignalled = await new Promise<boolean>((settle) => {
    onStopSignal(() => settle(true));
    // On Windows, Ctrl-C reaches the compiler too, and perhaps first.
    onCompilerEnd = () => void setTimeout(() => settle(false), DEBOUNCE_MS);
  });
  hasCompiled = false;
  stopCompiler();
  await server.stop();
  if (!wasSignalled) throw new CommandError('The compiler has stopped.');
}
