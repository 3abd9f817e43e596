import type { Command } from 'commander';
import {
  lazily,
  repeated,
  subcommand,
  wholeNumber,
  withAddress,
  withConfig,
  withProject,
} from '../options.js';

const MAX_WORKERS = 256;

export function addServeCommands(program: Command): void {
  const dev = subcommand(
    program,
    'dev',
    'serve, and rebuild and restart at each change',
    'tenon dev --port 4000',
  );
  withConfig(withAddress(dev)).action(lazily(() => import('./dev.js'), 'dev'));

  withProject(subcommand(program, 'build', 'compile the project', 'tenon build')).action(
    lazily(() => import('./start.js'), 'buildProject'),
  );

  const start = subcommand(
    program,
    'start',
    'serve the compiled project',
    'tenon start --host 0.0.0.0 --workers 4',
  );
  withConfig(withAddress(start))
    .option('--workers <count>', 'serve from this many processes', wholeNumber(1, MAX_WORKERS))
    .action(lazily(() => import('./start.js'), 'start'));

  withConfig(
    subcommand(program, 'worker', 'run jobs, and serve no requests', 'tenon worker --queue mail'),
  )
    .option('--queue <name>', 'run only this queue (repeatable)', repeated)
    .action(lazily(() => import('./start.js'), 'worker'));
}
