// Finds the source files that a file imports, counting `import type` and `import()`.
import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import ts from 'typescript';

const isRelative = (specifier) => typeof specifier === 'string' && specifier.startsWith('.');

const sourceFileOf = (importer, specifier) =>
  resolve(dirname(importer), specifier).replace(/\.js$/, '.ts');

/** Returns an ESLint visitor that calls `visit` with each imported file and the node that names it. */
export function onRelativeImports(context, visit) {
  const nodeTypes =
    'ImportDeclaration, ImportExpression, TSImportType, ExportAllDeclaration, ExportNamedDeclaration';
  return {
    [nodeTypes]({ source }) {
      if (isRelative(source?.value)) visit(sourceFileOf(context.filename, source.value), source);
    },
  };
}

const cache = new Map();

/** Lists the imports of a file on disk. An editor keeps the linter running, so a changed file is read again. */
export function importsOnDisk(file) {
  const modifiedAt = statSync(file, { throwIfNoEntry: false })?.mtimeMs;
  if (modifiedAt === undefined) return [];
  if (cache.get(file)?.modifiedAt !== modifiedAt) {
    const imports = ts
      .preProcessFile(readFileSync(file, 'utf8'))
      .importedFiles.filter(({ fileName }) => isRelative(fileName))
      .map(({ fileName }) => sourceFileOf(file, fileName));
    cache.set(file, { modifiedAt, imports });
  }
  return cache.get(file).imports;
}
