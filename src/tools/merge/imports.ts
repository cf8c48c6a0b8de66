import type { Test, TestContext } from '@jest/test-result';
import { jestPackage } from '../../shared/jest/packages';
import { reachable } from '../../shared/system/reachable';

/** Finds the project's files that test files import, also within a test's body, as `--findRelatedTests` does. */
export class Imports {
  readonly #seen = new Map<TestContext, Set<string>>();

  /** Returns a test file and its transitive imports, except those that an earlier call has returned. */
  newOf({ path, context }: Test): string[] {
    const { resolver, hasteFS } = context;
    const { DependencyResolver } = jestPackage('jest-resolve-dependencies');
    // `DependencyResolver` gets no snapshot resolver, since it needs one only to find a file's dependents.
    const dependencies = new DependencyResolver(resolver, hasteFS, undefined as never);
    const seen = this.#seen.get(context) ?? new Set();
    this.#seen.set(context, seen);
    const isNew = (file: string): boolean => !seen.has(file) && hasteFS.exists(file);
    return [
      ...reachable([path], (file) => (seen.add(file), dependencies.resolve(file).filter(isNew))),
    ];
  }
}
