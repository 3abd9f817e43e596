import { dirname, relative, resolve, sep } from 'node:path';

/** The folders of `src`, from the bottom up. */
const LAYERS = [
  ['core'],
  ['container', 'model', 'config'],
  ['invoke'],
  ['http', 'data', 'lake'],
  ['openapi', 'auth', 'crud', 'use-cases', 'jobs', 'observe', 'ml', 'pipelines', 'ingest'],
  ['app', 'cli', 'testing'],
];
const STRANGERS = ['http', 'data', 'lake'];

const layerOf = (folder) => LAYERS.findIndex((folders) => folders.includes(folder));

function complaint(from, to, file) {
  if (layerOf(from) < 0) return `src/${from} is in no layer.`;
  if (from === to) return undefined;
  if (layerOf(to) < 0 || layerOf(to) > layerOf(from))
    return `${from} may not import ${to}, which is above it.`;
  if (STRANGERS.includes(from) && STRANGERS.includes(to))
    return `${from} and ${to} may not import each other.`;
  return file === 'index.js' ? undefined : `Import ${to} through its index.js.`;
}

/** Imports point down or sideways, and only at another folder's index. Cycles have a rule of their own. */
export const layerRule = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const placeOf = (path) => relative(resolve(context.cwd, 'src'), path).split(sep);
    const [from, ...rest] = placeOf(context.filename);
    const check = ({ source }) => {
      if (rest.length === 0 || !source?.value?.startsWith('.')) return;
      const [to, ...file] = placeOf(resolve(dirname(context.filename), source.value));
      const message = complaint(from, to, file.join('/'));
      if (message) context.report({ node: source, message });
    };
    return {
      'ImportDeclaration, ImportExpression, ExportAllDeclaration, ExportNamedDeclaration': check,
    };
  },
};
