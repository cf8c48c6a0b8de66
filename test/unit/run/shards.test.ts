import fc from 'fast-check';
import { partition } from '../../../src/run/shards';

const name = fc.nat(40).map((number) => `${number}.test.js`);
const timing = fc.record({
  duration: fc.nat(1000),
  groups: fc.subarray(['x', 'y', 'z'], { maxLength: 2 }),
});

test('every file is on one shard, a group stays together, and the order of the files is of no account', () => {
  const entries = fc.array(fc.tuple(name, timing));
  const property = fc.property(
    fc.uniqueArray(name),
    entries,
    fc.integer({ min: 1, max: 6 }),
    (files, known, count) => {
      const timings = new Map(known);
      const shards = partition(files, timings, count);

      expect(shards.flat().sort()).toEqual(files.toSorted());
      expect(partition(files.toReversed(), timings, count)).toEqual(shards);
      for (const group of ['x', 'y', 'z']) {
        const holding = shards.filter((shard) =>
          shard.some((file) => timings.get(file)?.groups.includes(group)),
        );
        expect(holding.length).toBeLessThanOrEqual(1);
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('balances by duration, and counts a new file as the median', () => {
  const timings = new Map(
    Object.entries({ a: 90, b: 30, c: 30, gone: 1e6 }).map(([file, duration]) => [
      file,
      { duration, groups: [] },
    ]),
  );

  expect(partition(['a', 'b', 'c', 'new'], timings, 2)).toEqual([['a'], ['b', 'c', 'new']]);
});
