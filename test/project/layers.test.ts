import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Linter } from 'eslint';
import typescript from 'typescript-eslint';
import { cycleRule } from '../../scripts/lint/cycle-rule.js';
import { layerRule } from '../../scripts/lint/layer-rule.js';
import { temporaryFolder } from '../support/apps.js';

/** Lints `code` as a file of `src`, in a project whose `src` also holds `otherFiles`. */
function lint(rule: any, file: string, code: string, otherFiles: Record<string, string> = {}) {
  const cwd = temporaryFolder();
  mkdirSync(join(cwd, 'src'));
  for (const [name, text] of Object.entries(otherFiles)) {
    writeFileSync(join(cwd, 'src', name), text);
  }
  const config = {
    files: ['**/*.ts'],
    languageOptions: { parser: typescript.parser },
    plugins: { tenon: { rules: { rule } } },
    rules: { 'tenon/rule': 'error' as const },
  };
  return new Linter({ cwd })
    .verify(code, config, join(cwd, 'src', file))
    .map(({ message }) => message);
}

describe('the layer rule', () => {
  test.each([
    ['http/a.ts', '../core/index.js'],
    ['http/a.ts', './server/b.js'],
    ['ingest/a.ts', '../lake/index.js'],
    ['lake/workspace/a.ts', '../engines/duckdb/b.js'],
    ['lake/tables/delta/a.ts', '../../storage/storage.js'],
  ])('lets %s import %s', (file, path) => {
    expect(lint(layerRule, file, `import '${path}';`)).toEqual([]);
  });

  test.each([
    ['core/a.ts', '../http/index.js', 'core may not import http, which is above it.'],
    ['lake/a.ts', '../pipelines/index.js', 'lake may not import pipelines, which is above it.'],
    ['data/sqlite/a.ts', '../../http/index.js', 'data and http may not import each other.'],
    ['lake/a.ts', '../data/index.js', 'lake and data may not import each other.'],
    ['crud/a.ts', '../data/table.js', 'Import data through its index.js.'],
    ['unlisted/a.ts', '../core/index.js', 'src/unlisted is in no layer.'],
    [
      'lake/tables/delta/a.ts',
      '../../engines/duckdb/b.js',
      'through the interfaces in lake/engine',
    ],
    ['lake/engines/spark/a.ts', '../../tables/delta/b.js', 'know nothing of tables'],
    ['lake/tables/iceberg/a.ts', '../delta/b.js', 'through the TableFormat interface'],
    ['lake/tables/a.ts', '../storage/s3-bucket.js', 'through the Storage interface'],
    ['lake/frames/a.ts', '../workspace/settings.js', 'The workspace puts the lake together'],
  ])('does not let %s import %s', (file, path, message) => {
    expect(lint(layerRule, file, `import '${path}';`)).toEqual([expect.stringContaining(message)]);
  });
});

describe('the cycle rule', () => {
  const importsOf = (path: string) => [
    `import { x } from '${path}';`,
    `import type { X } from '${path}';`,
    `export type { X } from '${path}';`,
    `export * from '${path}';`,
    `const loaded = import('${path}');`,
    `type X = import('${path}').X;`,
  ];
  const message = 'This import makes a cycle: src/b.ts -> src/c.ts -> src/a.ts.';

  test.each(importsOf('./b.js'))('reports a cycle that begins with %s', (code) => {
    const otherFiles = { 'b.ts': "import './c.js';", 'c.ts': "import './a.js';" };
    expect(lint(cycleRule, 'a.ts', code, otherFiles)).toEqual([message]);
  });

  test.each(importsOf('./a.js'))('reports a cycle that ends with %s', (code) => {
    const otherFiles = { 'b.ts': "import './c.js';", 'c.ts': code };
    expect(lint(cycleRule, 'a.ts', "import './b.js';", otherFiles)).toEqual([message]);
  });

  test('allows two imports that lead to the same file', () => {
    const otherFiles = { 'b.ts': "import './c.js';", 'c.ts': '' };
    expect(lint(cycleRule, 'a.ts', "import './b.js'; import './c.js';", otherFiles)).toEqual([]);
  });
});
