import { basename, parse } from 'node:path';
import { mergeOptions } from '../../app/index.js';
import type { ListenOptions } from '../../http/index.js';
import type { AppFlags } from '../options.js';
import { serveWithoutProject } from '../serve/start.js';

/** Makes a name that can stand in a route's name out of the file's. */
function modelNameOf(file: string): string {
  const { name } = parse(file);
  return name.replace(/[^\w-]+/g, '-').replace(/^-|-$/g, '') || 'model';
}

export function serve(file: string, flags: AppFlags & ListenOptions): Promise<never> {
  const name = modelNameOf(file);
  return serveWithoutProject(flags, (options) =>
    mergeOptions({ openapi: { title: basename(file) } }, options, {
      ml: { models: { [name]: { file, path: '/' } } },
    }),
  );
}
