import type { Body } from '../../mark/types';
import { captureCalls, type Call } from '../process/frames';

/**
 * Finds the mark of a test whose body a library has wrapped, as zone.js does. A mark that is written
 * among the arguments of a call is made just before that call, and stands after it in the source.
 */
export class WrappedMarks {
  /** The newest mark, until a test, hook or block has had the chance to take it. */
  #newest?: { marked: Body; calls: Call[] };
  /** The calls that have declared a test with no mark. In a loop, a mark after one precedes its next turn. */
  readonly #unmarked = new Set<string>();

  onMark(marked: Body): void {
    this.#newest = { marked, calls: captureCalls() };
  }

  forget(): void {
    this.#newest = undefined;
  }

  /** Call it as a test is declared whose body is not a mark. */
  take(): Body | undefined {
    const { marked, calls: ofMark = [] } = this.#newest ?? {};
    this.forget();
    const calls = captureCalls();
    const fork = calls.findIndex((call, depth) => call.place !== ofMark[depth]?.place);
    const [test, mark] = [calls[fork], ofMark[fork]];
    const isAround = test && test.owner === mark?.owner && test.position < mark.position;
    if (isAround && !this.#unmarked.has(test.place + fork)) return marked;
    for (const [depth, { place }] of calls.entries()) this.#unmarked.add(place + depth);
    return undefined;
  }
}
