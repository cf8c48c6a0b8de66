import { availableParallelism } from 'node:os';
import type { Config } from 'jest';

export default {
  roots: ['<rootDir>/test'],
  preset: 'ts-jest',
  globalSetup: '<rootDir>/test/support/global-setup.ts',
  globalTeardown: '<rootDir>/test/support/global-teardown.ts',
  // The Jest runs that a test starts often wait for a timer, so there is one more worker than cores.
  maxWorkers: availableParallelism() + 1,
  testTimeout: 120_000,
  slowTestThreshold: 120,
} satisfies Config;
