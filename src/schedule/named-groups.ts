import type { Share } from '../plan/group';
import type { TestFile } from '../plan/test-file';

/** Holds a project's named groups back until no file that is still to load can add to them. */
export class NamedGroups {
  readonly #awaited: Set<TestFile>;
  readonly #shares = new Map<string, Share[]>();

  constructor(awaited: Iterable<TestFile>) {
    this.#awaited = new Set(awaited);
  }

  isAwaited(file: TestFile): boolean {
    return this.#awaited.has(file);
  }

  add(name: string, share: Share): void {
    if (!this.#shares.get(name)?.push(share)) this.#shares.set(name, [share]);
  }

  /** Notes that a file has added all it will. Returns the groups that this completes. */
  arrive(file: TestFile): Share[][] {
    this.#awaited.delete(file);
    return this.#awaited.size === 0 ? this.clear() : [];
  }

  clear(): Share[][] {
    const groups = [...this.#shares.values()];
    this.#shares.clear();
    return groups;
  }
}
