import type { Part } from '../../plan/group';
import type { TestFile } from '../../plan/test-file';
import { addTo, type NonEmpty } from '../../shared/system/lists';

/** Holds a project's named groups back until every file that could add tests to them has loaded. */
export class NamedGroups {
  readonly #awaited: Set<TestFile>;
  readonly #parts = new Map<string, [Part, ...Part[]]>();

  constructor(awaited: Iterable<TestFile>) {
    this.#awaited = new Set(awaited);
  }

  isAwaited(file: TestFile): boolean {
    return this.#awaited.has(file);
  }

  add(name: string, part: Part): void {
    addTo(this.#parts, name, part);
  }

  /** Records that a file has added all its tests. Returns the named groups that are now complete. */
  arrive(file: TestFile): NonEmpty<Part>[] {
    this.#awaited.delete(file);
    return this.#awaited.size === 0 ? this.clear() : [];
  }

  clear(): NonEmpty<Part>[] {
    const groups = [...this.#parts.values()];
    this.#parts.clear();
    return groups;
  }
}
