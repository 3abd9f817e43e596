import { Command } from 'commander';
import { addDatabaseCommands } from './database/commands.js';
import { addEtlCommands } from './etl/commands.js';
import { addIngestCommands } from './ingest/commands.js';
import { addInspectCommands } from './inspect/commands.js';
import { addMlCommands } from './ml/commands.js';
import { addScaffoldCommands } from './scaffold/commands.js';
import { addServeCommands } from './serve/commands.js';
import { print } from './terminal.js';

/** Declares every command and flag. Nothing here may import the framework. */
export function createProgram(version: string): Command {
  const program = new Command('tenon')
    .description('Makes, runs and inspects Tenon projects.')
    .version(version, '-v, --version', 'print the version')
    .helpOption('-h, --help', 'print help')
    .helpCommand('help [command]', "print a command's help")
    .addHelpText('after', '\nExample:\n  tenon new shop && cd shop && npm run dev')
    .showHelpAfterError('Add --help to see how it is used.')
    .configureOutput({ writeOut: (text) => print(text.trimEnd()) })
    // This lets a subcommand have a --version of its own.
    .enablePositionalOptions()
    .exitOverride();
  addScaffoldCommands(program.commandsGroup('Write code:'));
  addServeCommands(program.commandsGroup('Run:'));
  addInspectCommands(program.commandsGroup('Inspect, with no port and no database:'));
  addDatabaseCommands(program.commandsGroup('Work on the database:'));
  addMlCommands(program.commandsGroup('Work with trained models:'));
  addEtlCommands(program.commandsGroup('Move data:'));
  addIngestCommands(program);
  return program;
}
