import { join } from 'node:path';
import { Linter } from 'eslint';
import { layerRule } from '../../scripts/lint/layer-rule.js';
import { root } from '../support/processes.js';

const lint = (file: string, code: string) =>
  new Linter({ cwd: root })
    .verify(
      code,
      {
        plugins: { tenon: { rules: { layers: layerRule as never } } },
        rules: { 'tenon/layers': 'error' },
      },
      join(root, 'src', file),
    )
    .map(({ message }) => message);

test.each([
  ['http/a.js', "import '../core/index.js'; import './b.js'", []],
  [
    'core/a.js',
    "export * from '../http/index.js'",
    ['core may not import http, which is above it.'],
  ],
  [
    'data/sqlite/a.js',
    "import('../../http/index.js')",
    ['data and http may not import each other.'],
  ],
  ['crud/a.js', "import '../data/table.js'", ['Import data through its index.js.']],
])('the layer rule on %s with %s', (file, code, expected) => {
  expect(lint(file, code)).toEqual(expected);
});
