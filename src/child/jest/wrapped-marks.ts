import type { Circus } from '@jest/types';
import type { Body } from '../../mark/types';
import { type Call, captureCalls } from '../process/frames';

/**
 * Finds the mark of a test whose body a library has wrapped, as zone.js does. A mark that is written
 * among the arguments of a call is made just before that call, and stands after it in the source.
 */
export class WrappedMarks {
  readonly #found = new Map<Circus.TestEntry, Body>();
  /** The newest mark, kept until a test, hook or block has had the chance to take it. */
  #newest?: { marked: Body; calls: Call[] };
  /** The call that took the newest mark, and the tests that got that mark. `rows` is the body of an `.each`. */
  #taken?: { marked: Body; path: string[]; rows?: unknown; tests: Circus.TestEntry[] };
  /** The calls that have declared an unmarked test. In a loop, such a call must not take the previous turn's mark. */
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

  /** Gives a new test the newest mark if it was written in the test's call. `own` is the test's body, if that is marked. */
  onTest(test: Circus.TestEntry, own: Body | undefined, rows: unknown): void {
    const { marked, calls: ofMark = [] } = this.#newest ?? {};
    const taken = this.#taken;
    this.forget();
    if (own && own !== taken?.marked) return;
    const calls = captureCalls();
    const path = calls.map(({ place }) => place);
    if (taken && (own || taken.path.every((place, depth) => place === path[depth]))) {
      if (rows && rows === taken.rows) return this.#give(test);
      // One call has declared several tests, so none gets the mark, since nothing tells which one it was for.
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
