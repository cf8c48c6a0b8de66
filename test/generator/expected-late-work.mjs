// The rules for work that a test or a `beforeAll` starts and does not wait for.
import { ACTIONS } from './actions.mjs';
import { hasAction } from './model.mjs';
import { placeTest } from './modes.mjs';

const WORDING = ['after its test had ended', 'leakTimeout'];
const plantedIn = ({ id }) => `planted in ${id}.`;

export function expectLateWork(expected, file, running, mode) {
  for (const block of file.blocks.filter((it) => it.brokenHook?.by === 'late')) {
    const tests = running.filter(({ blocks }) => blocks.includes(block));
    if (tests.length > 0) expected.failures.push({ label: 'late work of beforeAll', texts: [] });
    for (const test of tests) mayAlsoFail(expected, test);
  }
  for (const test of running.filter(({ action }) => action.type === 'late')) {
    if (test.next) expectBeforeNextTest(expected, file, test, mode);
    else expectAfterTeardown(expected, file, test);
  }
}

function mayAlsoFail(expected, test) {
  const entry = expected.tests.get(test);
  if (entry.status === 'passed' || test.table) entry.status = 'either';
}

/** Teardown drops jsdom's timers. A timer of Node's keeps the process alive, and then throws. */
function expectAfterTeardown(expected, file, test) {
  if (file.usesJsdom || !test.action.error) return;
  expected.failures.push({ label: 'late work of the last test', texts: WORDING });
  mayAlsoFail(expected, test);
}

function expectBeforeNextTest(expected, file, test, mode) {
  const { action, next } = test;
  const { key, isFresh, isMarked } = placeTest(test, mode);
  const sharesProcess = placeTest(next, mode).key === key;
  const waitsBeforeNext = isFresh && (hasAction(file, 'exit') || (isMarked && next.failing));
  const isCutShort = sharesProcess && !waitsBeforeNext && next.action.type === 'death';

  // The work runs during the next test, so its block's `afterAll` comes first if that test is outside.
  const fails =
    action.error === 'closed' ? !next.blocks.includes(test.blocks.at(-1)) : action.error;
  const own = ACTIONS.late.label(action);
  const isTelling = sharesProcess && (next.failing || /exit|handler/.test(next.action.type));
  const follower = { exit: 'expectExit', handler: 'a handler' }[next.action.type] ?? 'test.failing';
  const label = isTelling ? `${own} before ${follower}` : own;

  if (!fails) {
    if (!isCutShort || !next.failing || next.waits) return;
    // Work that a death cuts off might have failed, so `test.failing` must not make the file pass.
    const isSure = !(mode.keepsMarks && file.hasMarks) && !hasAction(file, 'exit');
    if (isSure) expected.failures.push({ label, texts: [] });
    else expected.mayFail = true;
  } else {
    const texts = isCutShort ? [] : [plantedIn(test), ...(isFresh ? WORDING : [])];
    expected.failures.push({ label, texts });
  }
  if (waitsBeforeNext && sharesProcess) {
    expected.tests.set(test, { status: 'failed', label });
    return;
  }
  mayAlsoFail(expected, test);
  if (sharesProcess) mayAlsoFail(expected, next);
}
