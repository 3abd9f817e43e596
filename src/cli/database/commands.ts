import { Option, type Command } from 'commander';
import { lazily, subcommand, wholeNumber, withAppFlags, withJson } from '../options.js';

const MAX_LISTED = 10_000;

export const withDatabase = (command: Command): Command =>
  withJson(withAppFlags(command)).option('--database <name>', 'one of the further "databases"');

function addMigrateCommands(program: Command): void {
  const migrate = subcommand(
    program,
    'migrate',
    'generate, run and revert migrations',
    'tenon migrate status',
  );
  const add = (
    name: 'generate' | 'run' | 'revert' | 'status',
    summary: string,
    example: string,
  ): Command =>
    withDatabase(subcommand(migrate, name, summary, example)).action(
      lazily(() => import('./migrate.js'), name),
    );
  add(
    'generate',
    'write a migration for what has changed in the models',
    'tenon migrate generate add books',
  ).argument('<title...>', 'a few words for its name');
  add(
    'run',
    'apply the pending migrations',
    'DATABASE_URL=postgres://localhost/shop tenon migrate run',
  );
  add('revert', 'undo the last migration', 'tenon migrate revert --count 2').option(
    '--count <number>',
    'how many to undo',
    wholeNumber(1, MAX_LISTED),
    1,
  );
  add('status', 'list the migrations, applied or pending', 'tenon migrate status --json');
}

function addJobCommands(program: Command): void {
  const jobs = subcommand(
    program,
    'jobs',
    'list and retry stored jobs',
    'tenon jobs list --state failed',
  );
  const add = (name: 'list' | 'retry', summary: string, example: string): Command =>
    withJson(withAppFlags(subcommand(jobs, name, summary, example))).action(
      lazily(() => import('./jobs.js'), name),
    );
  add('list', 'list jobs, the latest due first', 'tenon jobs list --state failed')
    .addOption(
      new Option('--state <state>', 'only those in this state').choices([
        'waiting',
        'running',
        'succeeded',
        'failed',
      ]),
    )
    .option('--queue <name>', 'only those of this queue')
    .option('--limit <number>', 'how many to list', wholeNumber(1, MAX_LISTED), 100)
    .option('--offset <number>', 'how many to skip', wholeNumber(0, Number.MAX_SAFE_INTEGER), 0);
  add('retry', 'give failed jobs all their attempts again', 'tenon jobs retry --all --queue mail')
    .argument('[ids...]', 'the jobs, as "tenon jobs list" shows them')
    .option('--all', 'every failed job')
    .option('--queue <name>', 'with --all, only those of this queue');
}

export function addDatabaseCommands(program: Command): void {
  addMigrateCommands(program);
  addJobCommands(program);
}
