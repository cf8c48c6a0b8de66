// The random choices behind one test file. Each choice shrinks towards its first or absent value,
// so the plainest value comes first. model.mjs settles the choices that cannot go together.
import fc from 'fast-check';

const weighted = (...pairs) =>
  fc.oneof(
    { withCrossShrink: true },
    ...pairs.map(([weight, arbitrary]) => ({ weight, arbitrary })),
  );
const sometimes = (percent, arbitrary = fc.constant(true)) =>
  weighted([100 - percent, fc.constant(undefined)], [percent, arbitrary]);
const oneOf = (...values) => fc.constantFrom(...values);
const action = (type, fields = {}) => fc.record({ type: fc.constant(type), ...fields });

const ERRORS = ['throw', 'reject', 'expect', 'resolves', 'rejects'];
const HOOKS = ['beforeAll', 'beforeEach', 'afterEach', 'afterAll'];

const anyAction = weighted(
  [12, action('pass')],
  [9, action('fail')],
  [12, action('step', { needsState: sometimes(40) })],
  [3, action('catch', { assertion: oneOf('expect', 'resolves', 'rejects') })],
  [6, action('snapshot', { isStale: sometimes(30) })],
  [
    26,
    action('late', {
      source: oneOf('timer', 'io'),
      error: sometimes(85, weighted([2, oneOf(...ERRORS)], [1, fc.constant('closed')])),
    }),
  ],
  [
    15,
    action('handler', {
      error: sometimes(75, weighted([1, oneOf('throw', 'reject')], [1, oneOf(...ERRORS)])),
      removesListeners: sometimes(30),
      isFromApp: sometimes(25),
    }),
  ],
  [
    21,
    action('exit', {
      by: weighted(
        [5, oneOf('code', 'SIGKILL', 'SIGTERM')],
        [2, oneOf('program-exits', 'program-recovers')],
        [2, oneOf('throw', 'reject')],
        [2, oneOf('nothing', 'other-code', 'expect', 'resolves', 'rejects')],
      ),
      caught: sometimes(25, oneOf('expect', 'resolves', 'rejects')),
      isHasty: sometimes(50),
    }),
  ],
  [8, action('death', { by: oneOf('code', 'zero', 'SIGKILL'), isHasty: sometimes(50) })],
);

const mark = fc.record({ group: sometimes(35, oneOf('a', 'b')), setsFlag: sometimes(45) });

const test = fc.record({
  action: anyAction,
  mark: sometimes(35, mark),
  failing: sometimes(35),
  concurrent: sometimes(30),
  table: sometimes(25, oneOf('ordered', 'shuffled', 'shuffled-by-index')),
  skip: sometimes(14, oneOf('always', 'without-flag', 'without-flag', 'with-flag')),
  fakesTimers: sometimes(10),
});

const blockFields = (child, maxLength) => ({
  children: fc.array(child, { minLength: 1, maxLength }),
  mark: sometimes(40, mark),
  hooks: sometimes(25, fc.subarray(HOOKS, { minLength: 1 })),
  brokenHook: sometimes(
    8,
    fc.record({ name: oneOf(...HOOKS), by: oneOf('throw', 'death', 'late') }),
  ),
});

const innerBlock = fc.record(blockFields(test, 1));
const block = fc.record(blockFields(weighted([5, test], [1, innerBlock]), 2));

export const anyFile = fc.record({
  hasMarks: sometimes(60),
  ...blockFields(weighted([7, test], [3, block]), 3),
  usesDocblock: sometimes(30),
  usesJsdom: sometimes(4),
  customEnvironment: sometimes(25, oneOf('lazy', 'lazy', 'lazy', 'eager')),
  hasTwin: sometimes(15),
  endsWithLateWork: sometimes(25),
  needsAssertions: sometimes(12),
  hasTopLevelHandler: sometimes(10),
  exitHandler: sometimes(
    12,
    fc.record({ event: oneOf('exit', 'beforeExit'), throws: sometimes(70) }),
  ),
  breaksUnderFlag: sometimes(15, oneOf('throw', 'death')),
});

/** Samples files as fast-check's `Value`s, which keep the context that `anyFile.shrink` needs. */
export function sampleFiles(count, seed) {
  class WithContext extends fc.Arbitrary {
    generate(random) {
      return new fc.Value(anyFile.generate(random, undefined), undefined);
    }
  }
  return fc.sample(new WithContext(), { numRuns: count, seed });
}
