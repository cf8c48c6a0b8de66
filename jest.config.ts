import type { Config } from 'jest';

export default {
  roots: ['<rootDir>/test'],
  preset: 'ts-jest',
  globalSetup: '<rootDir>/test/support/global-setup.ts',
  globalTeardown: '<rootDir>/test/support/global-teardown.ts',
  // A test mostly waits for the Jest runs that it starts, so no core is held back for the main
  // process.
  maxWorkers: '100%',
  testTimeout: 120_000,
  slowTestThreshold: 120,
} satisfies Config;
