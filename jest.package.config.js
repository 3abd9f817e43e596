import config from './jest.config.js';

export default {
  ...config,
  roots: ['<rootDir>/test/package'],
  testPathIgnorePatterns: [],
  testTimeout: 600_000,
};
