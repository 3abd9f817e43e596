import { relative, resolve, sep } from 'node:path';
import { onRelativeImports } from './imports.js';

/** The folders of `src`, from the bottom up. */
const LAYERS = [
  ['core'],
  ['container', 'model', 'config'],
  ['invoke'],
  ['http', 'data', 'lake'],
  ['openapi', 'auth', 'crud', 'use-cases', 'jobs', 'observe', 'ml', 'pipelines', 'ingest'],
  ['app', 'cli', 'testing'],
];

/** The folders of this layer may not import each other. */
const INDEPENDENT_FOLDERS = ['http', 'data', 'lake'];

/** These keep the lake's engines, table formats and storages independent of each other. */
const LAKE_BOUNDARIES = [
  {
    target: /^lake\/workspace\//,
    importers: /^lake\/(workspace\/|index\.)/,
    message: 'The workspace puts the lake together, so no other part of the lake may import it.',
  },
  {
    target: /^lake\/engines\//,
    importers: /^lake\/(engines\/|workspace\/|index\.)/,
    message: 'Use an engine through the interfaces in lake/engine.',
  },
  {
    target: /^lake\/tables\//,
    importers: /^lake\/(tables\/|workspace\/|index\.)/,
    message: 'Engines, files, frames and storages know nothing of tables.',
  },
  ...['delta', 'iceberg'].map((format) => ({
    target: new RegExp(`^lake/tables/${format}/`),
    importers: new RegExp(`^lake/(tables/${format}/|workspace/|index\\.)`),
    message: 'Use a table format through the TableFormat interface.',
  })),
  {
    target: /^lake\/storage\/(storages|.*-storage|.*bucket)\./,
    importers: /^lake\/(storage\/|workspace\/)/,
    message: 'Use a storage through the Storage interface.',
  },
];

const layerOf = (folder) => LAYERS.findIndex((folders) => folders.includes(folder));

/** Returns why `importer` may not import `target`, or undefined if it may. Both are paths from `src`. */
function violation(importer, target) {
  const [from] = importer.split('/');
  const [to] = target.split('/');
  if (layerOf(from) < 0) return `src/${from} is in no layer.`;
  if (from === to) {
    return LAKE_BOUNDARIES.find(
      (boundary) => boundary.target.test(target) && !boundary.importers.test(importer),
    )?.message;
  }
  if (layerOf(to) < 0 || layerOf(to) > layerOf(from)) {
    return `${from} may not import ${to}, which is above it.`;
  }
  if (INDEPENDENT_FOLDERS.includes(from) && INDEPENDENT_FOLDERS.includes(to)) {
    return `${from} and ${to} may not import each other.`;
  }
  return target === `${to}/index.ts` ? undefined : `Import ${to} through its index.js.`;
}

/** Imports point down or sideways, and only at another folder's index. Cycles have a rule of their own. */
export const layerRule = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const fromSrc = (file) => relative(resolve(context.cwd, 'src'), file).replaceAll(sep, '/');
    const importer = fromSrc(context.filename);
    const isEntryPoint = !importer.includes('/');
    if (isEntryPoint) return {};
    return onRelativeImports(context, (file, node) => {
      const message = violation(importer, fromSrc(file));
      if (message) context.report({ node, message });
    });
  },
};
