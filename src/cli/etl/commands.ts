import type { Command } from 'commander';
import { lazily, repeated, subcommand, wholeNumber, withAppFlags, withJson } from '../options.js';

function addPipelineCommands(program: Command): void {
  const etl = subcommand(
    program,
    'etl',
    'run and plan pipelines',
    'tenon etl run DailyOrders --param date=2026-03-01',
  );
  const add = (name: 'run' | 'plan' | 'clean', summary: string, example: string): Command =>
    withAppFlags(subcommand(etl, name, summary, example)).action(
      lazily(() => import('./pipelines.js'), name),
    );
  withJson(add('run', 'run a pipeline', 'tenon etl run DailyOrders --param date=2026-03-01'))
    .argument('<pipeline>', 'its name')
    .option('--param <name=value>', 'a parameter (repeatable)', repeated)
    .option('--correlation-id <id>', 'resume the run that had this id and these parameters');
  withJson(
    add(
      'plan',
      'show what pipelines read and write, and touch no data',
      'tenon etl plan DailyOrders',
    ),
  ).argument('[pipeline]', 'its name (default: all)');
  add(
    'clean',
    'delete what a failed run has kept for a retry',
    'tenon etl clean nightly-2026-03-01',
  ).argument('<correlation-id>', 'as the run printed it');
}

function addTableCommands(program: Command): void {
  const table = subcommand(
    program,
    'table',
    'query and maintain a Delta or Iceberg table, with no project',
    'tenon table history lake/raw/orders',
  );
  const add = (
    name: 'query' | 'history' | 'compact' | 'vacuum',
    summary: string,
    example: string,
  ): Command =>
    withJson(subcommand(table, name, summary, example))
      .argument('<table>', 'its folder or URI, or with --catalog its namespace and name')
      .option(
        '--catalog <url>',
        'an Iceberg REST catalog, with TENON_CATALOG_TOKEN or TENON_CATALOG_CREDENTIAL in the environment',
      )
      .option('--warehouse <name>', "the catalog's")
      .option('--scope <scope>', 'of its tokens')
      .option('--token-url <url>', 'where its tokens come from')
      .action(lazily(() => import('./tables.js'), name));
  const count = wholeNumber(1, 100_000_000);
  add(
    'query',
    'run SQL on it, in which it is named t',
    'tenon table query lake/raw/orders "select count(*) from t" --version 3',
  )
    .argument('<sql>', 'one SELECT')
    .option(
      '--version <number>',
      'read this version of the table',
      wholeNumber(0, Number.MAX_SAFE_INTEGER),
    )
    .option('--at <time>', 'read it as it was then, as in 2026-03-01T12:00:00Z')
    .option('--max-rows <number>', 'fail if there are more', count, 1_000_000);
  add(
    'history',
    'list its versions, the latest first',
    'tenon table history lake/raw/orders --limit 5',
  ).option('--limit <number>', 'how many to list', count, 100);
  add('compact', 'join its small files', 'tenon table compact lake/raw/orders').option(
    '--target-size <size>',
    "how large to make them (default: the table's target size, or 128mb)",
  );
  add(
    'vacuum',
    'delete the files that it has long stopped using',
    'tenon table vacuum lake/raw/orders --retention 14d --dry-run',
  )
    .option(
      '--retention <time>',
      "how long they must have been out of use (default: the table's retention, or 168h)",
    )
    .option('--log-retention <time>', "how long a Delta table's log keeps old versions")
    .option('--force', 'allow a shorter retention than that default')
    .option('--dry-run', 'only list them');
}

export function addEtlCommands(program: Command): void {
  addPipelineCommands(program);
  addTableCommands(program);
}
