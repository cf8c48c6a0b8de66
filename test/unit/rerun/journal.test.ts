import fs from 'node:fs';
import path from 'node:path';
import { Journal } from '../../../src/rerun/journal';

function setUp() {
  const cacheDirectory = fs.mkdtempSync(path.join(process.env.TEST_PROJECTS, 'journal-'));
  const file = path.join(cacheDirectory, 'jest-isolated/last-run-1-id.jsonl');
  return { file, open: () => new Journal({ cacheDirectory, id: 'id' }) };
}

const FAILED = { open: [{ name: 'fails' }], others: ['passes'] };

test('runs side by side lose none of the records of each other', () => {
  const { open } = setUp();
  const [first, second] = [open(), open()];
  first.plan(['a', 'b']);
  second.plan(['c']);
  second.note('c', FAILED);
  first.note('a', {});

  expect(Object.fromEntries(open().records)).toEqual({ a: {}, b: { whole: true }, c: FAILED });
});

test.each(['\n{"file":"b","rec', '\n{"file":"b","record":{"open":7}}'])(
  'after the damaged line %j, every known file is left to do until it has run again',
  (damage) => {
    const { file, open } = setUp();
    for (const name of ['a', 'b']) open().note(name, {});
    open().end(false);
    fs.appendFileSync(file, damage);
    open().note('a', {});

    expect(Object.fromEntries(open().records)).toEqual({ a: {}, b: { whole: true } });
    expect(open().hasFailed).toBe(true);
  },
);

test('a long journal shrinks to what still counts', () => {
  const { file, open } = setUp();
  const journal = open();
  for (let run = 0; run < 2000; run++) journal.note('gone but failed', FAILED);
  journal.note(__filename, { groups: ['db'] });
  journal.plan(['cut off']);
  const { records } = open();

  expect(fs.statSync(file).size).toBeLessThan(1000);
  expect([open().records, open().hasFailed]).toEqual([records, true]);
  expect(records.size).toBe(3);
});
