import type { Test, TestContext } from '@jest/test-result';
import { jestPackage } from '../../shared/jest/packages';
import { memoize } from '../../shared/system/memoize';
import { reachable } from '../../shared/system/reachable';

/** Finds the project's files that test files import, also within a test's body, as `--findRelatedTests` does. */
export class Imports {
  readonly #seenIn = memoize<TestContext, Set<string>>(() => new Set());

  /** Returns a test file and its transitive imports, except those that an earlier call has returned. */
  newOf({ path, context }: Test): string[] {
    const { resolver, hasteFS } = context;
    const { DependencyResolver } = jestPackage('jest-resolve-dependencies');
    // `DependencyResolver` gets no snapshot resolver, since it needs one only to find a file's dependents.
    const dependencies = new DependencyResolver(resolver, hasteFS, undefined as never);
    const seen = this.#seenIn(context);
    const isNew = (file: string): boolean => !seen.has(file) && hasteFS.exists(file);
    const found = reachable([path], (file) => dependencies.resolve(file).filter(isNew));
    for (const file of found) seen.add(file);
    return [...found];
  }
}
