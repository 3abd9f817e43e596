import { existsSync, watch } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { PROJECT_FILE, type Project } from '../../app/index.js';
import type { ListenOptions } from '../../http/index.js';
import { watchSources } from '../compile/watch.js';
import { CommandError } from '../command-error.js';
import { openProject } from '../load-app.js';
import type { AppFlags } from '../options.js';
import { note, paint } from '../terminal.js';
import { DevServer } from './dev-server.js';
import { onStopSignal } from './supervision.js';

/** An editor saves a file in several steps. */
const SETTLE_TIME = 100;

const say = (text: string): void => note(`${paint('cyan', '[tenon]', process.stderr)} ${text}`);

/** Folders are watched, since an editor may save a file by replacing it. */
function watchSettings(
  { root, configDir }: Project,
  files: readonly string[],
  onChange: () => void,
): void {
  let timer: NodeJS.Timeout | undefined;
  const follow = (folder: string, matters: (name: string) => boolean): void => {
    if (!existsSync(folder)) return;
    watch(folder, (_event, name) => {
      if (name === null || !matters(name)) return;
      clearTimeout(timer);
      timer = setTimeout(onChange, SETTLE_TIME);
    }).on('error', () => undefined);
  };
  const isDotenv = (name: string): boolean => /^\.env(\.(?!sw.$)\w+)*$/.test(name);
  follow(root, (name) => name === PROJECT_FILE || isDotenv(name));
  follow(configDir, (name) => /\.(json|ya?ml|toml|ini)$/.test(name) || isDotenv(name));
  for (const file of files) follow(dirname(resolve(file)), (name) => name === basename(file));
}

export async function dev(flags: AppFlags & ListenOptions): Promise<void> {
  const { host, port, project: name, config = [] } = flags;
  const project = await openProject(flags);
  const passedOn = Object.entries({ host, port, project: name }).flatMap(([flag, value]) =>
    value === undefined ? [] : `--${flag}=${value}`,
  );
  const server = new DevServer(
    ['start', ...passedOn, ...config.map((file) => `--config=${file}`)],
    (how) => say(`The app ${how}. Waiting for a change.`),
  );
  let isCompiling = true;
  let hasCompiled = false;
  let onCompilerEnd = (): void => undefined;
  const stopCompiler = watchSources(project, {
    onStart() {
      isCompiling = true;
      say('Compiling…');
    },
    onFinish(fault) {
      isCompiling = false;
      hasCompiled ||= fault === undefined;
      if (fault === undefined) server.restart();
      else say(`${fault} Waiting for a change.`);
    },
    onEnd: () => onCompilerEnd(),
  });
  process.once('exit', stopCompiler);
  watchSettings(project, config, () => {
    if (isCompiling || !hasCompiled) return;
    say('The settings have changed.');
    server.restart();
  });

  const isAsked = await new Promise<boolean>((settle) => {
    onStopSignal(() => settle(true));
    // On Windows, Ctrl-C reaches the compiler too, and perhaps first.
    onCompilerEnd = () => void setTimeout(() => settle(false), SETTLE_TIME);
  });
  hasCompiled = false;
  stopCompiler();
  await server.stop();
  if (!isAsked) throw new CommandError('The compiler has stopped.');
}
