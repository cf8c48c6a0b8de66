import type { Test, TestContext } from '@jest/test-result';
import { jestPackage } from '../jest/packages';

/** Finds the project's files that test files import, also within a test's body, as `--findRelatedTests` does. */
export class Imports {
  readonly #seen = new Map<TestContext, Set<string>>();

  /** Returns a test file and its imports at any depth, without those that were returned for an earlier file. */
  newOf({ path, context }: Test): string[] {
    const { resolver, hasteFS } = context;
    const { DependencyResolver } = jestPackage('jest-resolve-dependencies');
    // No snapshot resolver is passed, since only the search for a file's dependents needs one.
    const dependencies = new DependencyResolver(resolver, hasteFS, undefined as never);
    const seen = this.#seen.get(context) ?? new Set();
    this.#seen.set(context, seen);
    const found = new Set([path]);
    // Iterating a set also visits the items that are added meanwhile.
    for (const file of found) {
      seen.add(file);
      for (const next of dependencies.resolve(file))
        if (!seen.has(next) && hasteFS.exists(next)) found.add(next);
    }
    return [...found];
  }
}
