import { InvalidArgumentError, type Command } from 'commander';
import { usageError } from './command-error.js';

/** The flags of every command that works on a project. */
export interface ProjectFlags {
  readonly project?: string;
}

/** The flags of every command that loads the app. */
export interface AppFlags extends ProjectFlags {
  readonly config?: readonly string[];
  readonly build?: boolean;
  readonly json?: boolean;
}

export const wholeNumber =
  (min: number, max: number) =>
  (text: string): number => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${min} to ${max}.`);
  };

export const repeated = (value: string, earlier: readonly string[] = []): string[] => [
  ...earlier,
  value,
];

/** Parses the comma-separated names of a flag that may be repeated. */
export const commaSeparated = (value: string, earlier: readonly string[] = []): string[] => [
  ...earlier,
  ...value.split(',').map((name) => name.trim()),
];

export function parsePair(flag: string, text: string): [name: string, value: string] {
  const match = /^([^=]+)=(.*)$/s.exec(text);
  if (!match) usageError(`Give ${flag} as name=value, not as "${text}".`);
  const [, name = '', value = ''] = match;
  return [name, value];
}

/** Adds a subcommand whose help ends with examples. */
export function subcommand(
  parent: Command,
  usage: string,
  summary: string,
  ...examples: string[]
): Command {
  const heading = examples.length === 1 ? 'Example' : 'Examples';
  const lines = examples.map((example) => `  ${example}`).join('\n');
  return parent.command(usage).description(summary).addHelpText('after', `\n${heading}:\n${lines}`);
}

export const withProject = (command: Command): Command =>
  command.option('--project <name>', 'one of the "projects" of nest-cli-like.json');

export const withConfig = (command: Command): Command =>
  withProject(command).option(
    '-c, --config <file>',
    'a further config file (repeatable)',
    repeated,
  );

/**
 * Adds the flags of a command that reads the app, and compiles it first if its sources have
 * changed.
 */
export const withAppFlags = (command: Command): Command =>
  withConfig(command).option('--no-build', 'use the compiled files as they are');

export const withJson = (command: Command): Command => command.option('--json', 'print JSON');

export const withAddress = (command: Command): Command =>
  command
    .option('--host <address>', 'the address to listen on (default: server.host, or 127.0.0.1)')
    .option(
      '-p, --port <number>',
      'the port (default: server.port, or 3000)',
      wholeNumber(0, 65535),
    );

/** Makes an action whose module loads only when it runs, which keeps `--help` quick. */
export const lazily =
  <M extends Record<K, (...args: never[]) => unknown>, K extends keyof M>(
    load: () => Promise<M>,
    name: K,
  ) =>
  async (...args: Parameters<M[K]>): Promise<void> => {
    const actions = await load();
    await actions[name](...args);
  };
