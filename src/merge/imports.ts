import type { Test, TestContext } from '@jest/test-result';
import { jestPackage } from '../jest/packages';

/** Finds the project's files that test files import, also within a test's body, as `--findRelatedTests` does. */
export class Imports {
  readonly #seen = new Map<TestContext, Set<string>>();

  /** Gives the test file and its imports at any depth, less those given for an earlier file. */
  newOf({ path, context }: Test): string[] {
    const { resolver, hasteFS } = context;
    const { DependencyResolver } = jestPackage('jest-resolve-dependencies');
    // Only the search for a file's dependents needs a snapshot resolver.
    const dependencies = new DependencyResolver(resolver, hasteFS, undefined as never);
    const seen = this.#seen.get(context) ?? new Set();
    this.#seen.set(context, seen);
    const found = new Set([path]);
    // A set visits what is added while it is iterated.
    for (const file of found) {
      seen.add(file);
      for (const next of dependencies.resolve(file))
        if (!seen.has(next) && hasteFS.exists(next)) found.add(next);
    }
    return [...found];
  }
}
