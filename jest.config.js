const swc = {
  jsc: {
    target: 'es2023',
    parser: { syntax: 'typescript', decorators: true },
    transform: { legacyDecorator: true, decoratorMetadata: true, useDefineForClassFields: true },
    keepClassNames: true,
  },
  module: { type: 'es6' },
};

export default {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  // These have scripts of their own, such as "npm run test:package", since they need registries and take minutes.
  testPathIgnorePatterns: ['/test/package/', '/test/interop/', '/test/spark/'],
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': ['@swc/jest', swc] },
  moduleNameMapper: {
    '^tenonjs$': '<rootDir>/src/index.ts',
    '^tenonjs/(ml|etl)$': '<rootDir>/src/$1.ts',
    '^tenonjs/etl/testing$': '<rootDir>/src/etl-testing.ts',
    '^tenonjs/testing$': '<rootDir>/src/testing/index.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  reporters: ['default', '<rootDir>/scripts/count-reporter.js'],
  // It only catches a test that hangs, so it is far above what a slow, busy machine needs.
  testTimeout: 300_000,
  // A native module and a heap of ES module graphs per suite do not share a process well.
  maxWorkers: 2,
  workerIdleMemoryLimit: '1GB',
};
