import base from './jest.config.js';

const ENGINE_SUITES = [
  'frames',
  'modes',
  'history',
  'exactness',
  'read-files',
  'text-spellings',
  'write-files',
  'pipelines',
];

export default {
  ...base,
  testMatch: [
    '**/test/spark/*.test.ts',
    ...ENGINE_SUITES.map((name) => `**/test/etl/${name}.test.ts`),
  ],
  testPathIgnorePatterns: [],
  testTimeout: 600_000,
};
