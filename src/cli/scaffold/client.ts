import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { loadApp } from '../load-app.js';
import type { AppFlags } from '../options.js';
import { findPackage } from '../packages.js';
import { note } from '../terminal.js';
import { writeFiles, type WriteFlags } from '../write-files.js';
import { typesOf } from './client-types.js';

const HEADER = '// Written by "tenon client", which replaces it.';

const INDEX = `${HEADER}
import createFetchClient from 'openapi-fetch';
import type { Client, ClientOptions, FetchOptions, FetchResponse, ParseAs } from 'openapi-fetch';
import type { components, paths } from './schema.js';

export type { components, operations, paths } from './schema.js';

/** The app's models by name, as in Schemas['Book']. */
export type Schemas = components['schemas'];

type Method = 'get' | 'post' | 'put' | 'patch' | 'delete';
type PathOf<M extends Method> = { [P in keyof paths]: paths[P] extends Record<M, object> ? P : never }[keyof paths];
type Arguments<Init> = Record<never, never> extends Init ? [init?: Init] : [init: Init];

// openapi-fetch infers the type of its second argument, so a misspelt optional field would compile.
type Call<M extends Method> = <P extends PathOf<M>, As extends ParseAs = 'json'>(
  path: P,
  ...init: Arguments<FetchOptions<paths[P][M]> & { parseAs?: As }>
) => Promise<FetchResponse<NonNullable<paths[P][M]>, { parseAs: As }, \`\${string}/\${string}\`>>;

export type Api = Omit<Client<paths>, Uppercase<Method>> & { [M in Method as Uppercase<M>]: Call<M> };

export function createClient(options: ClientOptions = {}): Api {
  return createFetchClient<paths>(options) as unknown as Api;
}

/** The bodySerializer of a call that sends a form or files. */
export function asForm(body: object | undefined): FormData {
  const form = new FormData();
  for (const [name, values] of Object.entries(body ?? {})) {
    for (const value of [values].flat()) {
      if (value === undefined) continue;
      if (value instanceof Blob) form.append(name, value);
      else form.append(name, typeof value === 'object' ? JSON.stringify(value) : String(value));
    }
  }
  return form;
}
`;

export async function client(
  flags: AppFlags & WriteFlags & { readonly output?: string },
): Promise<void> {
  const given = flags.output === undefined ? undefined : resolve(flags.output);
  const { app, project } = await loadApp(flags);
  const folder = given ?? join(project.root, 'client');
  const files = new Map([
    [join(folder, 'index.ts'), INDEX],
    [join(folder, 'schema.ts'), `${HEADER}\n${await typesOf(app.openapi(), project.root)}`],
  ]);
  writeFiles(files, flags, (file) => readFileSync(file, 'utf8').includes(HEADER));
  if (!findPackage('openapi-fetch', folder))
    note('Where the client is used, run: npm install openapi-fetch');
}
