import type { Config } from 'jest';

export default {
  roots: ['<rootDir>/test'],
  preset: 'ts-jest',
  globalSetup: '<rootDir>/test/support/global-setup.ts',
  globalTeardown: '<rootDir>/test/support/global-teardown.ts',
  // Each test waits on Jest runs of its own, so every core can have one.
  maxWorkers: '100%',
  testTimeout: 120_000,
  slowTestThreshold: 120,
} satisfies Config;
