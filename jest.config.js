// One project for each test command. scripts/test.js selects "main" unless it is told another.
import { isMeasuringCoverage } from './scripts/prepare.js';
import { swcOptions } from './scripts/swc-options.js';

const shared = {
  roots: ['<rootDir>/test'],
  extensionsToTreatAsEsm: ['.ts'],
  transform: {
    '\\.ts$': isMeasuringCoverage
      ? '<rootDir>/scripts/coverage/jest-transform.js'
      : ['@swc/jest', swcOptions],
  },
  setupFilesAfterEnv: isMeasuringCoverage ? ['<rootDir>/scripts/coverage/jest-setup.js'] : [],
  moduleNameMapper: {
    '^tenonjs$': '<rootDir>/src/index.ts',
    '^tenonjs/(ml|etl)$': '<rootDir>/src/$1.ts',
    '^tenonjs/etl/testing$': '<rootDir>/src/etl-testing.ts',
    '^tenonjs/testing$': '<rootDir>/src/testing/index.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
};

/** Every engine must pass these suites. The main project runs them on DuckDB. */
const ENGINE_SUITES = [
  'lake/engine/*',
  'lake/frames/*',
  'lake/tables/modes',
  'lake/tables/history',
  'lake/files/read-files',
  'lake/files/text-spellings',
  'lake/files/write-files',
  'pipelines/pipelines',
];

const project = (displayName, suites, options = {}) => ({
  ...shared,
  displayName,
  testMatch: suites.map((suite) => `**/test/${suite}.test.ts`),
  ...options,
});

export default {
  projects: [
    project('main', ['**/*'], {
      testPathIgnorePatterns: ['<rootDir>/test/(package|interop|spark)/'],
    }),
    project('interop', ['interop/*']),
    project('package', ['package/*']),
    project('spark', ['spark/*', ...ENGINE_SUITES]),
  ],
  reporters: ['default', '<rootDir>/scripts/count-reporter.js'],
  // It only catches a test that hangs, so it is far above what a slow, busy machine needs.
  testTimeout: 300_000,
  // A native module and a heap of ES module graphs per suite do not share a process well.
  maxWorkers: 2,
  workerIdleMemoryLimit: '1GB',
};
