import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { loadApp } from '../load-app.js';
import type { AppFlags } from '../options.js';
import { findPackage } from '../packages.js';
import { note } from '../terminal.js';
import { writeFiles, type WriteFlags } from '../write-files.js';
import { jsonNamesOf, withoutEndlessTypes } from './client-schemas.js';
import { clientSource, HEADER } from './client-source.js';
import { typesOf } from './client-types.js';

export async function client(
  flags: AppFlags & WriteFlags & { readonly output?: string },
): Promise<void> {
  const outputFolder = flags.output === undefined ? undefined : resolve(flags.output);
  const { app, project } = await loadApp(flags);
  const folder = outputFolder ?? join(project.root, 'client');
  const document = app.openapi();
  const types = await typesOf(withoutEndlessTypes(document), project.root);
  const files = new Map([
    [join(folder, 'index.ts'), clientSource(jsonNamesOf(document))],
    [join(folder, 'schema.ts'), `${HEADER}\n${types}`],
  ]);
  writeFiles(files, flags, (file) => readFileSync(file, 'utf8').includes(HEADER));
  if (!findPackage('openapi-fetch', folder)) {
    note('Where the client is used, run: npm install openapi-fetch');
  }
}
