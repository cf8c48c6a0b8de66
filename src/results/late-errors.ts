import type { FinishedTest } from '../shared/protocol/events';
import { indent } from '../shared/system/text';
import type { LoadResult } from './load-result';
import { errorWithNote, withError, withNote } from './test-result';

export const ABOUT_THE_WAIT =
  'A process waits for such work in place of the tests that run elsewhere. A leakTimeout of 0 turns the wait off.';

const LATE = `This error came after its test had ended, from work that nothing waited for.\n${ABOUT_THE_WAIT}`;

/** Gives each error that arrived outside a running test to its test or its file. One from late work gets a note that says so. */
export function withLateErrors(load: LoadResult): LoadResult {
  const tests = new Map<number | undefined, FinishedTest>(load.tests.map((it) => [it.id, it]));
  const errors = [...load.errors];
  let { end } = load;
  for (const { id, error, isFiled, isLate } of load.late) {
    const test = tests.get(id);
    const stack = error.stack || error.message;
    // If the file ran to its end, circus has the last word on a late error, since the rejection may have been handled after all.
    if (isFiled && end) continue;
    if (!test)
      errors.push({ key: error.message, error: isLate ? errorWithNote(error, LATE) : error });
    else if (!test.result.failureMessages.some((it) => it.includes(stack)))
      tests.set(id, withError(test, stack, load.file));
  }
  const late = load.late.filter(({ isLate }) => isLate);
  for (const id of new Set(late.map((it) => it.id))) {
    const test = tests.get(id);
    if (test?.result.status === 'failed') tests.set(id, withNote(test, LATE));
  }
  if (end?.result.testExecError && late.some(({ id, isFiled }) => id === undefined && isFiled)) {
    const failureMessage = `${end.result.failureMessage}\n${indent(LATE, 4)}\n`;
    end = { ...end, result: { ...end.result, failureMessage } };
  }
  return {
    ...load,
    tests: [...tests.values()],
    errors,
    end,
    late: [],
    hasLateError: late.length > 0,
  };
}
