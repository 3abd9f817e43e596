import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../support/processes.js';

const read = (file: string) => JSON.parse(readFileSync(join(root, file), 'utf8'));
const { dependencies, peerDependencies } = read('package.json');
const ranges: Record<string, string> = { ...dependencies, ...peerDependencies };

test('no range takes a major version that does not exist yet', () => {
  expect(Object.entries(ranges).filter(([, range]) => !/^[\^~]\d| <\d+$/.test(range))).toEqual([]);
});

// Tenon uses parts of these that are not public, or that change between prereleases.
test.each(['typeorm', 'express', 'class-validator', 'class-transformer', '@duckdb/node-api'])(
  '%s may differ from the tested version only by patches',
  (name) => {
    expect(ranges[name]).toBe(`~${read(`node_modules/${name}/package.json`).version}`);
  },
);
