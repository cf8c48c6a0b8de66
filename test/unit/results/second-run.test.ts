import { failsAlike, hasMetAll, isCleared, isFairControl } from '../../../src/results/second-run';

const at = (place, message = 'Error') =>
  `${message}\n    at check (/app/${place})\n    at run (/app/node_modules/jest/a.js:1:1)`;
const passed = (id) => ({ id, result: { status: 'passed', failureMessages: [] } });
const failed = (id, failure) => ({ id, result: { status: 'failed', failureMessages: [failure] } });
const load = (tests, waits = []) => ({ tests, waits, errors: [] });

test.each([
  ['with other messages', failed(0, at('a.js:1:1', 'Error: id 2')), true],
  ['in another place', failed(0, at('a.js:2:1')), false],
  ['in another test', failed(1, at('a.js:1:1')), false],
  ['that passes', passed(0), false],
])('whether a control run %s fails like the second run', (_, control, isAlike) => {
  expect(failsAlike([load([failed(0, at('a.js:1:1'))])], [load([control])])).toBe(isAlike);
});

test('a second run has met all the work only if each source has had its time in some wait', () => {
  const loads = [load([], [{ met: ['one'] }, {}]), load([], [{ met: ['two'] }])];

  expect(hasMetAll(loads, ['one', 'two'])).toBe(true);
  expect(hasMetAll(loads, ['one', 'three'])).toBe(false);
});

test.each([
  ['cut short', { lacks: [{ source: 'timer' }] }, true],
  ['cut short', { lacks: [] }, false],
  ['early', { lacks: [], use: { names: [], sources: ['timer'] } }, true],
  ['early', { lacks: [{ source: 'timer' }] }, false],
])('whether a control run repeats work that was %s, with the wait %j', (reason, wait, isFair) => {
  const secondRun = { reason, names: [], sources: ['timer'] };

  expect(isFairControl([load([], [wait])], secondRun)).toBe(isFair);
});

test.each([
  ['passes', [load([passed(0), passed(1)])], true],
  ['fails in another test and place', [load([passed(0), failed(1, at('a.js:2:1'))])], true],
  ['fails in the same test', [load([failed(0, at('a.js:2:1'))])], false],
  ['fails in the same place', [load([passed(0), failed(1, at('a.js:1:1'))])], false],
  ['fails in no known place', [load([passed(0), failed(1, 'thrown')])], false],
  ['dies', [load([passed(0), { ...passed(1), died: true }])], false],
  ['needs a second process', [load([passed(0)]), load([passed(1)])], false],
])("whether a joint run that %s clears a second run's failure", (_, joint, isClear) => {
  expect(isCleared([load([failed(0, at('a.js:1:1'))])], joint)).toBe(isClear);
});
