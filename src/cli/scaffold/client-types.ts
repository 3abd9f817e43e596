import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { CommandError } from '../command-error.js';
import { npm } from '../npm.js';
import { findPackage, PACKAGE_ROOT, readManifest } from '../packages.js';
import { note, shownPath } from '../terminal.js';
import { writeText } from '../write-files.js';

type Generator = typeof import('openapi-typescript');

const NAME = 'openapi-typescript';

/** It works through the compiler's JavaScript API, which TypeScript 7 no longer has. */
function usableFrom(folder: string): string | undefined {
  const generator = findPackage(NAME, folder);
  const compiler = generator && findPackage('typescript', generator);
  return compiler && parseInt(readManifest(compiler).version) < 7 ? generator : undefined;
}

/** npm refuses it beside TypeScript 6 or 7, so it gets a folder and a compiler of its own. */
function install(root: string): string {
  const folder = join(root, 'node_modules/.cache/tenon-client');
  const generator = join(folder, 'node_modules', NAME);
  if (existsSync(join(folder, 'package-lock.json')) && existsSync(generator)) return generator;
  note(`Installing ${NAME} into ${shownPath(folder)}.`);
  const dependencies = {
    [NAME]: readManifest(PACKAGE_ROOT).devDependencies?.[NAME],
    typescript: '^5.9.0',
  };
  writeText(join(folder, 'package.json'), JSON.stringify({ private: true, dependencies }));
  if (!npm(['install', '--ignore-scripts', '--package-lock', '--loglevel=error'], folder)) {
    throw new CommandError(`${NAME} could not be installed.`);
  }
  return generator;
}

/** The TypeScript types of an OpenAPI document. */
export async function typesOf(document: object, root: string): Promise<string> {
  const folder = usableFrom(root) ?? usableFrom(PACKAGE_ROOT) ?? install(root);
  const generator = (await import(pathToFileURL(join(folder, 'dist/index.mjs')).href)) as Generator;
  const [alias] = generator.stringToAST('type File = Blob') as [{ type: never }];
  const nodes = await generator.default(JSON.stringify(document), {
    silent: true,
    // A client may leave out a field that has a default.
    defaultNonNullable: false,
    transform: (schema) =>
      schema.format === 'binary' || 'contentMediaType' in schema ? alias.type : undefined,
  });
  return generator.astToString(nodes);
}
