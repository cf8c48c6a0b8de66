import fs from 'node:fs';
import path from 'node:path';
import { Journal } from '../../../../src/run/rerun/journal';

function setUp() {
  const file = path.join(
    fs.mkdtempSync(path.join(process.env.TEST_PROJECTS, 'journal-')),
    'a.jsonl',
  );
  const open = () => new Journal(file);
  const read = (journal = open()) =>
    Object.fromEntries(journal.files.map((it) => [it, journal.get(it)]));
  return { file, open, read };
}

const FAILED = {
  debts: [{ tests: [{ name: 'fails', failure: 'x' }], mates: ['fails', 'passes'] }],
};

test('runs side by side lose none of the records of each other, even for one file', () => {
  const { open, read } = setUp();
  const [first, second] = [open(), open()];
  first.plan(['a', 'b', 'c']);
  second.plan(['c']);
  second.set('c', FAILED);
  first.set('a', {});
  first.set('c', {});
  expect(read()).toEqual({ a: {}, b: { whole: true }, c: FAILED });

  open().set('c', {});
  expect(read().c).toEqual({});
});

test.each([
  '\n{"id":"1","files":["b"],"rec',
  '\n{"id":"1","files":["b"],"record":{"debts":7}}',
  '\n7',
])('after the damaged line %j, every known file is left to do until it has run again', (damage) => {
  const { file, open, read } = setUp();
  for (const name of ['a', 'b']) open().set(name, {});
  fs.appendFileSync(file, damage);
  open().set('a', {});

  expect(read()).toEqual({ a: {}, b: { whole: true } });
});

test('a long journal shrinks to what still counts, and a run that began before can go on', () => {
  const { file, open, read } = setUp();
  const journal = open();
  for (let run = 0; run < 1000; run++) journal.set('failed', FAILED);
  journal.plan(['cut off', 'running']);
  open();
  expect(fs.statSync(file).size).toBeLessThan(1000);
  journal.set('running', {});

  expect([read(), open().hasFailed]).toEqual([
    { failed: FAILED, 'cut off': { whole: true }, running: {} },
    true,
  ]);
});
