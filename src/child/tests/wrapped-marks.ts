import type { Circus } from '@jest/types';
import type { Body } from '../../shared/mark/types';
import { type Call, captureCalls } from '../process/frames';

/**
 * Finds the mark of a test whose body a library such as zone.js has wrapped.
 * Call stacks show whether the latest `isolated()` call was written inside the parentheses of `test()`.
 */
export class WrappedMarks {
  readonly #found = new Map<Circus.TestEntry, Body>();
  /** The last mark that `isolated()` has made, kept until the next test, hook or block is declared. */
  #newest?: { marked: Body; calls: Call[] };
  /**
   * The latest mark that was matched to a test whose body a library has wrapped.
   * `path` is that test's call stack, and `rows` is the function given to `.each`.
   */
  #taken?: { marked: Body; path: string[]; rows?: unknown; tests: Circus.TestEntry[] };
  /** The call sites that have declared an unmarked test. In a loop, they must not be matched to the last iteration's mark. */
  readonly #unmarked = new Set<string>();

  of(test: Circus.TestEntry): Body | undefined {
    return this.#found.get(test);
  }

  onMark(marked: Body): void {
    this.#newest = { marked, calls: captureCalls() };
    this.#taken = undefined;
  }

  forget(): void {
    this.#newest = undefined;
  }

  /** Gives a new test the latest mark, if that mark was written inside its `test()` call. `own` is the test's body, if marked. */
  onTest(test: Circus.TestEntry, own: Body | undefined, rows: unknown): void {
    const { marked, calls: ofMark = [] } = this.#newest ?? {};
    const taken = this.#taken;
    this.forget();
    if (own && own !== taken?.marked) return;
    const calls = captureCalls();
    const path = calls.map(({ place }) => place);
    if (taken && (own || taken.path.every((place, depth) => place === path[depth]))) {
      if (rows && rows === taken.rows) return this.#give(test);
      // A call that declares several tests gives its mark to none of them, since the mark could be meant for any one.
      for (const earlier of taken.tests) this.#found.delete(earlier);
      return;
    }
    const fork = path.findIndex((place, depth) => place !== ofMark[depth]?.place);
    const [call, mark] = [calls[fork], ofMark[fork]];
    const isAround = call && call.owner === mark?.owner && call.position < mark.position;
    if (marked && isAround && !this.#unmarked.has(call.place + fork)) {
      this.#taken = { marked, rows, path: path.slice(0, fork + 1), tests: [] };
      return this.#give(test);
    }
    for (const [depth, place] of path.entries()) this.#unmarked.add(place + depth);
  }

  #give(test: Circus.TestEntry): void {
    this.#taken?.tests.push(test);
    this.#found.set(test, this.#taken?.marked as Body);
  }
}
