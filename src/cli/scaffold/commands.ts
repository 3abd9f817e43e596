import { Option, type Command } from 'commander';
import { withDatabase } from '../database/commands.js';
import { lazily, subcommand, withAppFlags, withJson, withProject } from '../options.js';
import { FIELD_HELP } from './field-syntax.js';

const withWriteFlags = (command: Command): Command =>
  withJson(command)
    .option('--force', 'replace files that exist')
    .option('--dry-run', 'list the files, and write nothing');

function addNewCommand(program: Command): void {
  subcommand(
    program,
    'new',
    'make a project',
    'tenon new shop',
    'tenon new shop --from ./tenonjs-0.1.0.tgz',
  )
    .argument('<name>', 'its folder, which must be new or empty')
    .option(
      '--from <spec>',
      'the tarball, folder or git URL to get Tenon from (default: where this command came from)',
    )
    .option('--no-install', 'do not run npm install')
    .action(lazily(() => import('./new-project.js'), 'newProject'));
}

function addGenerateCommands(program: Command): void {
  const generate = subcommand(
    program,
    'generate',
    'add a resource, model, service, use case, job or migration',
    'tenon g resource book title:string price:decimal',
  ).alias('g');
  const add = (kind: string, summary: string, example: string): Command =>
    withWriteFlags(withProject(subcommand(generate, kind, summary, example))).argument(
      '<name>',
      'in any case, and after a folder if you like, as in shop/order-line',
    );
  const withFields = (kind: string, summary: string, example: string): Command =>
    add(kind, summary, example)
      .argument('[fields...]', 'see below')
      .addHelpText('after', FIELD_HELP);
  const load = (): Promise<typeof import('./generate.js')> => import('./generate.js');

  withFields(
    'resource',
    'a model with CRUD routes, and a test',
    'tenon g resource book title:string price:decimal author:ref',
  )
    .option('--no-test', 'write no test')
    .action(lazily(load, 'resource'));
  withFields(
    'model',
    'a model with a table',
    'tenon g model author name:string:unique born:date:optional',
  ).action(lazily(load, 'model'));
  add('service', 'a class to inject', 'tenon g service pricing --lifetime scoped')
    .addOption(
      new Option('--lifetime <lifetime>', 'how long an instance lives')
        .choices(['singleton', 'scoped', 'transient'])
        .default('singleton'),
    )
    .action(lazily(load, 'service'));
  withFields(
    'use-case',
    'a use case, with the fields as its input',
    'tenon g use-case place-order qty:integer',
  ).action(lazily(load, 'useCase'));
  withFields(
    'job',
    'a job, with the fields as its payload',
    'tenon g job send-welcome address:email',
  ).action(lazily(load, 'job'));
  withDatabase(
    subcommand(
      generate,
      'migration',
      'a migration, which is empty if no model has changed',
      'tenon g migration fill slugs',
    ),
  )
    .argument('<title...>', 'a few words for its name')
    .action(lazily(() => import('../database/migrate.js'), 'generateEvenIfEmpty'));
}

function addClientCommand(program: Command): void {
  const client = subcommand(
    program,
    'client',
    "write a typed client from the app's OpenAPI document",
    'tenon client --output ../web/src/api',
  );
  withWriteFlags(withAppFlags(client))
    .option('-o, --output <folder>', 'where to write it (default: "client" in the project)')
    .action(lazily(() => import('./client.js'), 'client'));
}

export function addScaffoldCommands(program: Command): void {
  addNewCommand(program);
  addGenerateCommands(program);
  addClientCommand(program);
}
