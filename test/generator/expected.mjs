// What the documented rules say about a file in a mode. Nothing here looks at a result.
import { ACTIONS } from './actions.mjs';
import { expectLateWork } from './expected-late-work.mjs';
import { isSkipped, placeTest } from './modes.mjs';

/**
 * `tests` maps each test to the `status` of its action, with a `label` for reports. The status is
 * 'either' where the rules let the test pass or fail. `failures` are reasons for the file to fail,
 * each with the `texts` that its messages must hold. `mayFail` leaves the file's verdict open.
 */
export function expectedOf(file, mode) {
  const expected = { tests: new Map(), failures: [], mayFail: false };
  const cannotLoad = (test) => file.breaksUnderFlag && placeTest(test, mode).hasFlag;
  for (const test of file.tests) {
    const verdict = cannotLoad(test)
      ? { status: 'failed', label: "a load that a mark's env breaks", isInEveryRow: true }
      : { status: statusOf(test, mode), label: labelOf(test, file) };
    expected.tests.set(test, verdict);
  }
  const running = file.tests.filter((test) => !isSkipped(test, mode) && !cannotLoad(test));
  expectLateWork(expected, file, running, mode);
  expectAfterAll(expected, file, running, mode);
  expectExitHandler(expected, file, running, mode);
  return expected;
}

export const isClean = ({ tests, failures, mayFail }) =>
  !mayFail && failures.length === 0 && [...tests.values()].every((it) => it.status !== 'failed');

const hasBrokenHook = (test, ...names) =>
  test.blocks.some(
    ({ brokenHook }) => names.includes(brokenHook?.name) && brokenHook.by !== 'late',
  );

function endsProcess(test, mode) {
  const { isFresh } = placeTest(test, mode);
  return ACTIONS[test.action.type].endsProcess?.(test.action, isFresh);
}

/**
 * Gives a test's expected status. In a table the action is in one row, and the other rows pass
 * unless a hook fails them all.
 */
function statusOf(test, mode) {
  if (isSkipped(test, mode)) return 'pending';
  if (hasBrokenHook(test, 'beforeAll', 'beforeEach')) return 'failed';
  if (hasBrokenHook(test, 'afterEach') && !endsProcess(test, mode)) return 'failed';
  const place = placeTest(test, mode);
  const hasState = Boolean(test.follows) && placeTest(test.follows, mode).key === place.key;
  const passes = ACTIONS[test.action.type].passes(test.action, { ...place, hasState });
  return Boolean(passes) === Boolean(test.failing) ? 'failed' : 'passed';
}

/** The statuses of a test's results, in the order of their names unless the rows are shuffled. */
export function rowStatuses(test, { status, isInEveryRow }) {
  if (!test.table) return [status];
  const isShared =
    isInEveryRow ||
    status !== 'failed' ||
    hasBrokenHook(test, 'beforeAll', 'beforeEach', 'afterEach');
  return isShared ? [status, status, status] : ['passed', 'failed', 'passed'];
}

function labelOf(test, file) {
  if (test.table?.startsWith('shuffled')) return 'shuffled rows';
  if (hasBrokenHook(test, 'beforeAll', 'beforeEach', 'afterEach')) return 'a broken hook';
  const label = ACTIONS[test.action.type].label(test.action);
  if (test.failing) return `${label} under test.failing`;
  const isCounted = file.needsAssertions && test.action.type === 'exit';
  return isCounted ? `${label} under hasAssertions` : label;
}

/** An `afterAll` runs only in a process that outlives its last test in the block. */
function expectAfterAll(expected, file, running, mode) {
  for (const block of file.blocks.filter((it) => it.brokenHook?.name === 'afterAll')) {
    const tests = running.filter(({ blocks }) => blocks.includes(block));
    // Concurrent tests run together, at the place of the first, so any other test may be the last.
    const ordered = tests.toSorted((a, b) => Boolean(b.concurrent) - Boolean(a.concurrent));
    const lastTests = new Map(ordered.map((test) => [placeTest(test, mode).key, test]));
    const isSure = [...lastTests.values()].some((test) => !endsProcess(test, mode));
    if (isSure) expected.failures.push({ label: 'a broken afterAll', texts: [] });
    else if (tests.length > 0) expected.mayFail = true;
  }
}

function expectExitHandler(expected, file, running, mode) {
  if (!file.exitHandler?.throws || !file.hasMarks || !mode.keepsMarks) return;
  if (running.some((test) => placeTest(test, mode).isMarked)) {
    expected.failures.push({ label: 'an exit handler that throws', texts: [] });
  } else {
    expected.mayFail = true;
  }
}
