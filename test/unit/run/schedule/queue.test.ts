import fc from 'fast-check';
import { Queue } from '../../../../src/run/schedule/queue';

const rank = (more = {}) => ({ tier: 'ordinary', priority: 0, weight: 0, kind: 'group', ...more });
const CAPACITIES = new Map([['wide', 2]]);
const item = fc.record({
  rank: fc.record({ priority: fc.nat(2), weight: fc.constantFrom(0, 5, Infinity) }).map(rank),
  locks: fc.array(fc.constantFrom('a', 'b', 'wide'), { maxLength: 3 }),
  affinity: fc.constantFrom(undefined, 'x', 'y'),
  exclusive: fc.nat(5).map((number) => number === 0),
});
const demand = (name, more = {}) => ({ name, rank: rank(), locks: [], exclusive: false, ...more });
const names = (started) => started.map(({ item }) => item.name);

test('limits, locks and exclusivity always hold, and all work ends', () => {
  const choices = fc.infiniteStream(fc.nat());
  const property = fc.property(
    fc.array(item, { maxLength: 30 }),
    fc.integer({ min: 1, max: 5 }),
    choices,
    (items, slots, random) => {
      const pick = (limit) => random.next().value % limit;
      const queue = new Queue(slots, CAPACITIES);
      const arriving = [...items];
      const running = new Map();
      const started = [];
      while (arriving.length > 0 || !queue.isIdle) {
        for (const it of arriving.splice(0, pick(4))) queue.add(it);
        // eslint-disable-next-line no-restricted-syntax -- A turn may start nothing. The test checks that every item has started in the end.
        for (const { item, slot } of queue.start()) {
          expect([running.has(slot), slot >= 1 && slot <= slots]).toEqual([false, true]);
          running.set(slot, item);
          started.push(item);
        }
        const now = [...running.values()];
        if (now.some((it) => it.exclusive)) expect(now).toHaveLength(1);
        for (const lock of ['a', 'b', 'wide']) {
          expect(now.filter((it) => it.locks.includes(lock)).length).toBeLessThanOrEqual(
            CAPACITIES.get(lock) ?? 1,
          );
        }
        // With nothing running, anything that waits would wait for ever.
        if (running.size === 0) expect(queue.waiting).toEqual([]);
        else {
          const slot = [...running.keys()][pick(running.size)];
          running.delete(slot);
          queue.finish(slot);
        }
      }
      expect(started).toHaveLength(items.length);
      expect(new Set(started)).toEqual(new Set(items));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('starts by priority, and equals in the order they came', () => {
  const queue = new Queue(4, CAPACITIES);
  for (const [name, weight] of Object.entries({ a: 1, b: Infinity, c: 1, d: Infinity })) {
    queue.add(demand(name, { rank: rank({ weight }) }));
  }
  expect(names(queue.start())).toEqual(['b', 'd', 'a', 'c']);
});

test('a waiter holds no slot, and those behind it cannot take its locks', () => {
  const queue = new Queue(3, CAPACITIES);
  queue.add(demand('holder', { locks: ['a'] }));
  queue.add(demand('both', { locks: ['a', 'b'] }));
  queue.add(demand('behind', { locks: ['b'] }));
  queue.add(demand('free'));

  expect(names(queue.start())).toEqual(['holder', 'free']);
  queue.finish(1);
  expect(names(queue.start())).toEqual(['both']);
});

test('nothing overtakes an exclusive item', () => {
  const queue = new Queue(3, CAPACITIES);
  for (const it of [demand('first'), demand('alone', { exclusive: true }), demand('last')])
    queue.add(it);

  expect(names(queue.start())).toEqual(['first']);
  queue.finish(1);
  expect(names(queue.start())).toEqual(['alone']);
});

test('a slot goes on with its affinity, but never ahead of a higher rank or an exclusive item', () => {
  const next = (other) => {
    const queue = new Queue(1, CAPACITIES);
    queue.add(demand('first', { affinity: 'a' }));
    queue.start();
    queue.add(demand('same', { affinity: 'a', rank: rank({ weight: 1 }) }));
    queue.add(demand('other', { affinity: 'b', rank: rank({ weight: 9 }), ...other }));
    queue.finish(1);
    return names(queue.start());
  };

  expect([{}, { rank: rank({ priority: 1, weight: 9 }) }, { exclusive: true }].map(next)).toEqual([
    ['same'],
    ['other'],
    ['other'],
  ]);
});

test('ranks by tier, then by priority, then by weight, and then by kind', () => {
  const ranks = [
    { tier: 'unmarked tests' },
    { tier: 'awaited file', priority: 9 },
    { priority: 1 },
    { weight: 5, kind: 'bound group' },
    { kind: 'group' },
    { kind: 'file' },
    { kind: 'bound group' },
  ].map(rank);
  const queue = new Queue(1, new Map());
  for (const it of ranks.toReversed()) queue.add(demand('', { rank: it }));

  expect(queue.waiting.map((item) => item.rank)).toEqual(ranks);
});
