import { basename, parse } from 'node:path';
import { mergeOptions } from '../../app/index.js';
import type { ListenOptions } from '../../http/index.js';
import type { AppFlags } from '../options.js';
import { serveWithoutProject } from '../serve/start.js';

export function serve(file: string, flags: AppFlags & ListenOptions): Promise<never> {
  const name =
    parse(file)
      .name.replace(/[^\w-]+/g, '-')
      .replace(/^-|-$/g, '') || 'model';
  return serveWithoutProject(flags, (options) =>
    mergeOptions({ openapi: { title: basename(file) } }, options, {
      ml: { models: { [name]: { file, path: '/' } } },
    }),
  );
}
