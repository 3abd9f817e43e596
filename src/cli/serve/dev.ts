import { existsSync, watch } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { stripVTControlCharacters } from 'node:util';
import { PROJECT_FILE, type Project } from '../../app/index.js';
import { messageOf } from '../../core/index.js';
import type { ListenOptions } from '../../http/index.js';
import { startCompiler } from '../compile/compiler.js';
import { finishOutput } from '../compile/output.js';
import { CommandError } from '../command-error.js';
import { openProject } from '../load-app.js';
import type { AppFlags } from '../options.js';
import { note, paint } from '../terminal.js';
import { DevServer } from './dev-server.js';
import { onStopSignal } from './supervision.js';

/** An editor saves a file in several steps. */
const SETTLE_TIME = 100;
const STARTED = /Starting (?:incremental )?compilation/;
const FINISHED = /Found (\d+) errors?\b.*Watching for file changes/;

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
  const compiler = startCompiler(project, '--watch', '--preserveWatchOutput', '--locale', 'en');
  process.once('exit', () => compiler.kill());
  let isCompiling = true;
  let hasCompiled = false;

  const finish = (errors: number): void => {
    isCompiling = false;
    try {
      if (errors > 0) throw new CommandError('The project does not compile.');
      finishOutput(project);
      hasCompiled = true;
      server.restart();
    } catch (error) {
      say(`${messageOf(error)} Waiting for a change.`);
    }
  };
  const lines = createInterface(compiler.stdout).on('line', (line) => {
    const text = stripVTControlCharacters(line);
    const [, errors] = FINISHED.exec(text) ?? [];
    if (STARTED.test(text)) {
      isCompiling = true;
      say('Compiling…');
    } else if (errors !== undefined) finish(Number(errors));
    else if (text.trim()) note(line);
  });
  watchSettings(project, config, () => {
    if (isCompiling || !hasCompiled) return;
    say('The settings have changed.');
    server.restart();
  });

  const isAsked = await new Promise<boolean>((settle) => {
    onStopSignal(() => settle(true));
    // Ctrl-C reaches the compiler too, and perhaps first.
    compiler.once('close', () => setTimeout(() => settle(false), SETTLE_TIME));
  });
  hasCompiled = false;
  lines.close();
  await server.stop();
  if (!isAsked) throw new CommandError('The compiler has stopped.');
}
