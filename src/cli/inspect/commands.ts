import type { Command } from 'commander';
import { lazily, subcommand, withAppFlags, withJson } from '../options.js';

export function addInspectCommands(program: Command): void {
  const add = (
    name: 'check' | 'routes' | 'graph' | 'config' | 'openapi',
    summary: string,
    example: string,
  ): Command =>
    withJson(withAppFlags(subcommand(program, name, summary, example))).action(
      lazily(() => import('./inspect.js'), name),
    );

  add('check', 'list every mistake that would stop the boot', 'NODE_ENV=production tenon check');
  add('routes', 'list each route with its handler and guards', 'tenon routes --json');
  add('graph', 'print what injects what, as a Mermaid chart', 'tenon graph > graph.mmd');
  add(
    'config',
    'list the settings and their sources, with secrets masked',
    'tenon config -c local.yaml',
  );
  add('openapi', 'print the OpenAPI document', 'tenon openapi --output openapi.json').option(
    '-o, --output <file>',
    'write it to this file, as YAML if the name ends in .yaml',
  );
}
