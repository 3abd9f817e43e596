import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { TypeAliasDeclaration } from 'typescript';
import { CommandError } from '../command-error.js';
import { npm } from '../npm.js';
import { findPackage, PACKAGE_ROOT, readManifest } from '../packages.js';
import { displayPath, note } from '../terminal.js';
import { writeText } from '../write-files.js';

type Generator = typeof import('openapi-typescript');

const GENERATOR_PACKAGE = 'openapi-typescript';

/** The generator needs the compiler's JavaScript API, which TypeScript 7 no longer has. */
function findUsableGenerator(folder: string): string | undefined {
  const generator = findPackage(GENERATOR_PACKAGE, folder);
  const compiler = generator && findPackage('typescript', generator);
  return compiler && parseInt(readManifest(compiler).version) < 7 ? generator : undefined;
}

/**
 * npm refuses to install the generator beside TypeScript 6 or 7, so it gets a folder and a compiler
 * of its own.
 */
function installGenerator(root: string): string {
  const folder = join(root, 'node_modules/.cache/tenon-client');
  const generator = join(folder, 'node_modules', GENERATOR_PACKAGE);
  if (existsSync(join(folder, 'package-lock.json')) && existsSync(generator)) return generator;
  note(`Installing ${GENERATOR_PACKAGE} into ${displayPath(folder)}.`);
  const dependencies = {
    [GENERATOR_PACKAGE]: readManifest(PACKAGE_ROOT).devDependencies?.[GENERATOR_PACKAGE],
    typescript: '^5.9.0',
  };
  writeText(join(folder, 'package.json'), JSON.stringify({ private: true, dependencies }));
  if (!npm(['install', '--ignore-scripts', '--package-lock', '--loglevel=error'], folder)) {
    throw new CommandError(`${GENERATOR_PACKAGE} could not be installed.`);
  }
  return generator;
}

/** Generates the TypeScript types of an OpenAPI document. */
export async function typesOf(document: object, root: string): Promise<string> {
  const folder =
    findUsableGenerator(root) ?? findUsableGenerator(PACKAGE_ROOT) ?? installGenerator(root);
  const generator = (await import(pathToFileURL(join(folder, 'dist/index.mjs')).href)) as Generator;
  const [alias] = generator.stringToAST('type File = Blob') as [TypeAliasDeclaration];
  const nodes = await generator.default(JSON.stringify(document), {
    silent: true,
    // A client may leave out a field that has a default.
    defaultNonNullable: false,
    transform: (schema) =>
      schema.format === 'binary' || 'contentMediaType' in schema ? alias.type : undefined,
  });
  return generator.astToString(nodes);
}
