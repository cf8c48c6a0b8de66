import type { Config } from '@jest/types';
import { PATHS } from './internals';
import { findJsdomBehind } from './jsdom';
import { jestPath } from './packages';

export function stockEnvironment(file: string): string | undefined {
  return PATHS.environment.exec(file)?.[1];
}

/** Lists the modules of Jest that every file of a project needs, and jsdom if the environment is built on it. */
export function commonModules({
  testEnvironment,
  testRunner,
  transformIgnorePatterns,
}: Config.ProjectConfig): string[] {
  const kind = stockEnvironment(testEnvironment);
  const transformsPackages = !transformIgnorePatterns.some((it) =>
    /^[\\/]*node_modules[\\/]*$/.test(it),
  );
  const dom = kind === 'node' ? undefined : findJsdomBehind(testEnvironment, transformsPackages);
  const packages = ['jest-runner', 'jest-runtime', 'jest-resolve', '@jest/transform'];
  return [
    ...packages.map(jestPath),
    testRunner,
    ...(kind ? [testEnvironment] : []),
    ...(dom ? [dom] : []),
  ];
}
