import { createRequire } from 'node:module';
import type { JestPaths } from '../protocol/job';
import { PATHS } from './internals';

interface Packages {
  '@babel/parser': typeof import('@babel/parser');
  '@bcoe/v8-coverage': typeof import('@bcoe/v8-coverage');
  '@jest/console': typeof import('@jest/console');
  '@jest/core': typeof import('@jest/core');
  '@jest/test-result': typeof import('@jest/test-result');
  '@jest/test-sequencer': typeof import('@jest/test-sequencer');
  '@jest/transform': typeof import('@jest/transform');
  chalk: typeof import('chalk');
  jest: typeof import('jest');
  'jest-changed-files': typeof import('jest-changed-files');
  'jest-config': typeof import('jest-config');
  'jest-docblock': typeof import('jest-docblock');
  'jest-haste-map': typeof import('jest-haste-map');
  'jest-message-util': typeof import('jest-message-util');
  'jest-resolve': typeof import('jest-resolve');
  'jest-resolve-dependencies': typeof import('jest-resolve-dependencies');
  'jest-runner': typeof import('jest-runner');
  'jest-runtime': typeof import('jest-runtime');
  'jest-snapshot': typeof import('jest-snapshot');
  'jest-util': typeof import('jest-util');
  'jest-worker': typeof import('jest-worker');
}

/**
 * The packages that are not resolved from @jest/core, each with the package to resolve it from.
 * Under pnpm a package is visible only to its dependents, and a second copy could be another version.
 */
const dependents: Record<string, string> = {
  '@babel/core': 'jest-config',
  '@babel/parser': '@babel/core',
  '@bcoe/v8-coverage': '@jest/reporters',
  '@jest/test-sequencer': 'jest-config',
  'jest-circus': 'jest-config',
  'jest-mock': 'jest-runtime',
  // jest-message-util is resolved from circus, since this package must patch the same copy that circus loads.
  'jest-message-util': 'jest-circus',
  'jest-docblock': 'jest-runner',
  'jest-worker': 'jest-runner',
};

let paths: JestPaths = {};

export function jestPackage<Name extends keyof Packages>(name: Name): Packages[Name] {
  return module.require(jestPath(name)) as Packages[Name];
}

export function jestPath(name: string): string {
  return (paths[name] ??=
    name === '@jest/core'
      ? findRunningCore()
      : createRequire(jestPath(dependents[name] ?? '@jest/core')).resolve(name));
}

export function useJest(known: JestPaths): void {
  paths = { ...known };
}

/** Returns the paths of the Jest packages that a child needs, so that the child need not search for them. */
export function pathsForChild(): JestPaths {
  const names = [
    '@jest/core',
    '@jest/transform',
    'jest-haste-map',
    'jest-message-util',
    'jest-resolve',
    'jest-runner',
    'jest-runtime',
    'jest-worker',
  ];
  return Object.fromEntries(names.map((name) => [name, jestPath(name)]));
}

export function findCoreFrom(file: string): string {
  return createRequire(createRequire(file).resolve('jest')).resolve('@jest/core');
}

function findRunningCore(): string {
  return Object.keys(require.cache).find((it) => PATHS.core.test(it)) ?? findCoreFrom(__filename);
}

/** Loads a custom resolver before its first use. Newer Jest 30 requires this step, and older Jest lacks it. */
export async function preloadResolver(file: string): Promise<void> {
  const library = jestPackage('jest-resolve') as { preloadResolver?: (file: string) => unknown };
  await library.preloadResolver?.(file);
}
