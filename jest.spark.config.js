import base from './jest.config.js';

const ENGINE_SUITES = [
  'lake/frames/frames',
  'lake/tables/modes',
  'lake/tables/history',
  'lake/engine/exactness',
  'lake/files/read-files',
  'lake/files/text-spellings',
  'lake/files/write-files',
  'pipelines/pipelines',
];

export default {
  ...base,
  testMatch: ['**/test/spark/*.test.ts', ...ENGINE_SUITES.map((name) => `**/test/${name}.test.ts`)],
  testPathIgnorePatterns: [],
  testTimeout: 600_000,
};
