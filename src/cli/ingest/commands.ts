import { Option, type Command } from 'commander';
import {
  commaSeparated,
  lazily,
  repeated,
  subcommand,
  wholeNumber,
  withJson,
  withProject,
} from '../options.js';

const withContract = (command: Command): Command =>
  withProject(
    command
      .requiredOption('-c, --config <file>', 'the contract')
      .option('-p, --profile <file>', 'a profile, with variables for one environment')
      .option(
        '--var <name=value>',
        "a variable, which wins over the profile's (repeatable)",
        repeated,
      ),
  );

const withEntities = (command: Command): Command =>
  withContract(command).option(
    '--entities <names>',
    'only these, with commas between them',
    commaSeparated,
  );

function addValidateCommand(ingest: Command): void {
  const validate = subcommand(
    ingest,
    'validate',
    'check a contract, and open no data',
    'tenon ingest validate -c orders.yml',
  );
  withJson(withEntities(validate)).action(lazily(() => import('./contracts.js'), 'validate'));
}

function addRunCommand(ingest: Command): void {
  const run = subcommand(
    ingest,
    'run',
    'sort the rows of its files',
    'tenon ingest run -c orders.yml --profile prod.yml',
  );
  withJson(withEntities(run))
    .option('--dry-run', 'only list the files that it would read')
    .option('--run-id <id>', "name the reports' folder (default: the time)")
    .option('--full-refresh', 'read every file again, and replace what was appended')
    .option('--quiet', 'print only the totals')
    .addOption(
      new Option('--log-format <format>', 'print an event on each line')
        .choices(['json', 'off'])
        .conflicts('json'),
    )
    .option(
      '--memory-limit <size>',
      'past it, the engine works on disk (default: 512mb for each thread)',
    )
    .option('--threads <number>', "the engine's (default: one for each core)", wholeNumber(1, 1024))
    .action(lazily(() => import('./run.js'), 'run'));
}

function addInitCommand(ingest: Command): void {
  subcommand(
    ingest,
    'init',
    'draft a contract from a sample file',
    'tenon ingest init orders.csv -o orders.yml',
  )
    .argument('<file>', 'the sample')
    .option('-o, --output <file>', 'where to write it (default: print it)')
    .option('--force', 'replace that file')
    .option('--name <name>', "the entity's (default: the file's)")
    .addOption(
      new Option('--format <format>', '(default: by the extension)').choices([
        'csv',
        'tsv',
        'json',
        'xlsx',
        'xml',
        'parquet',
        'avro',
        'orc',
      ]),
    )
    .option('--encoding <name>', 'as in windows-1250')
    .option('--no-header', 'the first row is data')
    .option(
      '--header-row <number>',
      'the row that has the header (default: found)',
      wholeNumber(1, 10_000),
    )
    .option('--quote <character>', "the quote character, or '' if quotes are ordinary characters")
    .addOption(new Option('--decimal <sign>', 'the decimal sign').choices(['.', ',']))
    .option('--currency', 'read amounts such as $1,234.50, (33.52) and 12.50-')
    .option('--percent', 'read 15% as 0.15')
    .addOption(
      new Option(
        '--date-order <order>',
        'whether 03/04/2026 has the day or the month first',
      ).choices(['dmy', 'mdy', 'ymd']),
    )
    .option('--sheet <name>', 'of a workbook (default: the first)')
    .option('--fill-merged', 'repeat the value of a merged cell in each of its rows')
    .option('--row-tag <name>', "each row's element in XML")
    .action(lazily(() => import('./init.js'), 'init'));
}

function addManifestCommands(ingest: Command): void {
  const example = 'tenon ingest manifest generate -c orders.yml -o orders.json';
  const manifest = subcommand(
    ingest,
    'manifest',
    'describe a contract to an orchestrator',
    example,
  );
  withEntities(subcommand(manifest, 'generate', 'write its manifest', example))
    .option('-o, --output <file>', 'where to write it, or - to print it', '-')
    .option('--manifest-name <name>', 'a name to put in it')
    .option('--default-domain <name>', 'for the entities that have none')
    .option('--deterministic', 'leave the time out')
    .action(lazily(() => import('./contracts.js'), 'manifest'));
}

function addStateCommands(ingest: Command): void {
  const example = (name: string): string =>
    `tenon ingest state ${name} -c orders.yml --entity orders`;
  const state = subcommand(
    ingest,
    'state',
    'see or forget which files were ingested',
    example('inspect'),
  );
  const add = (name: 'inspect' | 'reset', summary: string, flags = ''): Command =>
    withJson(withContract(subcommand(state, name, summary, example(name) + flags)))
      .requiredOption('--entity <name>', 'whose state')
      .action(lazily(() => import('./contracts.js'), name));
  add('inspect', 'list the files that an entity has ingested');
  add('reset', 'forget them, so that the next run reads them again', ' --yes').option(
    '--yes',
    'confirm it',
  );
}

export function addIngestCommands(program: Command): void {
  const ingest = subcommand(
    program,
    'ingest',
    'sort the rows of files by a YAML contract, with no project',
    'tenon ingest run -c orders.yml',
  );
  addValidateCommand(ingest);
  addRunCommand(ingest);
  addInitCommand(ingest);
  addManifestCommands(ingest);
  addStateCommands(ingest);
}
