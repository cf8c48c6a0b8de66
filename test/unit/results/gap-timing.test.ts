import { planSecondRuns } from '../../../src/results/gap-timing';

const took = (total, turning = total, more = {}) => ({
  total,
  turning,
  timed: turning,
  free: turning,
  loads: [0],
  ...more,
});
const use = (time, of = 'free') => ({ names: ['timer'], sources: [], time, of });
const durations = {
  'test 0': took(10),
  'test 1': took(400),
  'test 2': took(400),
  'test 3': took(400, 0),
  'test 4': took(400, 50),
  'test 5': took(400, 400, { timed: 0, free: 1 }),
  'hook 0': took(1000),
};
const wait = (tests, { lacked = undefined, hooks = [], ...more } = {}) => ({
  gap: [...hooks.map((it) => `hook ${it}`), ...tests.map((it) => `test ${it}`)],
  waited: 0,
  lacks: lacked === undefined ? [] : [{ name: 'timer', source: 'timer', time: lacked }],
  ...more,
});
const together = (overlaps) => ({ items: ['test 1', 'test 2'], overlaps });
const isMistimed = (waits, times, leastGap) =>
  Boolean(planSecondRuns([waits], times, { leastGap }));

test.each([
  ['work that is due within the gap', [wait([1], { lacked: 300 })], true],
  ['work that is due after the gap', [wait([1], { lacked: 500 })], false],
  ['work that is due within a hook of the gap', [wait([0], { hooks: [0], lacked: 500 })], true],
  ['work that is due within two gaps together', [wait([1], { lacked: 700 }), wait([2])], true],
  ['work that starts after the longer gap', [wait([1]), wait([0], { lacked: 300 })], false],
  ['work that has had the time of the gap', [wait([1], { waited: 390, lacked: 0 })], false],
  [
    'work that a later, longer wait cannot make up for',
    [wait([1], { lacked: 0 }), wait([0], { waited: 900 })],
    true,
  ],
  [
    'work that has run before a hook only through the wait',
    [wait([0], { waited: 150, use: use(120) })],
    true,
  ],
  ['work that would have run within the gap', [wait([1], { waited: 150, use: use(120) })], false],
  ['work that a synchronous test holds back', [wait([3], { waited: 150, use: use(5) })], true],
  [
    'work that the synchronous end of a test holds back',
    [wait([4], { waited: 150, use: use(120) })],
    true,
  ],
  [
    'a timer that fires once a synchronous test is over',
    [wait([3, 0], { waited: 150, use: use(45, 'timed') })],
    false,
  ],
  [
    'a timer that a warm synchronous test may not outlast',
    [wait([3, 0], { waited: 150, use: use(120, 'timed') })],
    true,
  ],
  ['a chain that a synchronous test holds up', [wait([3, 0], { waited: 150, use: use(45) })], true],
  [
    'a timer that an immediate overtakes',
    [wait([5], { waited: 150, use: use(30, 'timed') })],
    true,
  ],
  ['work that falls due during a synchronous test', [wait([3], { lacked: 300 })], true],
  [
    'work that may start as the concurrent tests end',
    [wait([], { gap: [together(true)], use: use(30) })],
    true,
  ],
  [
    'work that ends during the next concurrent tests',
    [wait([], { gap: [together(false)], use: use(300) })],
    false,
  ],
  [
    'work that outlasts each of two concurrent tests',
    [wait([], { gap: [together(false)], use: use(600) })],
    true,
  ],
  [
    'work that one concurrent test holds up while another waits',
    [wait([], { gap: [{ items: ['test 1', 'test 3'] }], use: use(300) })],
    true,
  ],
  ['a gap whose tests never ran', [wait([7], { lacked: 0 })], false],
])('the need for a second run is right for %s', (_, waits, isNeeded) => {
  expect(isMistimed(waits, durations, 0)).toBe(isNeeded);
});

test.each([
  ["a wait that the work's own test has had too", { 'test 0': [500, 0], 'test 1': [700, 1] }, true],
  ['a wait that an earlier hook has had too', { 'hook 0': [500, 0], 'test 1': [500, 1] }, true],
  ['a wait that two processes have had', { 'test 1': [200, 1], 'test 2': [200, 2] }, true],
  ['two waits in one process', { 'test 1': [200, 1], 'test 2': [200, 1] }, false],
  ['a wait after a hook of both processes', { 'hook 0': [500, 0, 1], 'test 1': [500, 1] }, false],
  ['a wait far longer than the earlier ones', { 'test 0': [100, 0], 'test 1': [900, 1] }, false],
])('the doubt about a one-time set-up is right for %s', (_, items, isNeeded) => {
  const times = Object.entries(items).map(([item, [time, ...loads]]) => [
    item,
    took(time, time, { loads }),
  ]);

  for (const of of ['free', 'timed']) {
    const waits = [wait([1, 2], { waited: 300, use: use(300, of) })];
    expect(isMistimed(waits, Object.fromEntries(times), 0)).toBe(isNeeded);
  }
});

test('only a closing socket is spared the doubt about a one-time set-up', () => {
  const times = { 'test 0': took(20), 'test 1': took(20, 20, { loads: [1] }) };
  const isDoubted = (isClosing) =>
    isMistimed([wait([1], { use: { ...use(2), isClosing } })], times, 0);

  expect([isDoubted(true), isDoubted(false)]).toEqual([false, true]);
});

test('a raised leakTimeout makes every gap count as that long', () => {
  expect(isMistimed([wait([0], { waited: 150, use: use(120) })], durations, 1000)).toBe(false);
});

test('work that was cut short gets its run first, and the other runs follow one by one', () => {
  const unheard = { names: ['timer'], sources: [], hookWaits: [] };
  const loads = [[wait([3], { lacked: 0, use: use(5), unheard })]];
  const reasons = (run) => (run ? [run.reason, ...reasons(run.next)] : []);

  expect(reasons(planSecondRuns(loads, durations, {}))).toEqual(['cut short']);
  expect(reasons(planSecondRuns(loads, durations, { hasHadTime: true }))).toEqual([
    'unheard',
    'early',
  ]);
});
