import fc from 'fast-check';
import { bisect } from '../../../../src/tools/pollution/bisect';
import { shrink } from '../../../../src/tools/pollution/shrink';
import { nonEmpty } from '../../../support/non-empty';

const range = (length) => Array.from({ length }, (_, index) => index);

/** Each test sets or clears one flag, or does nothing. The victim fails if all of some set are on. */
const world = fc.record({
  effects: fc.array(
    fc.option(fc.record({ flag: fc.nat(3), on: fc.nat(3).map(Boolean) }), { freq: 2 }),
    { maxLength: 30 },
  ),
  fatal: fc.array(fc.uniqueArray(fc.nat(3), { minLength: 1, maxLength: 3 }), {
    minLength: 1,
    maxLength: 2,
  }),
});

function failsIn({ effects, fatal }, order) {
  const flags = [];
  for (const effect of order.map((test) => effects[test]))
    if (effect) flags[effect.flag] = effect.on;
  return fatal.some((set) => set.every((flag) => flags[flag]));
}

function experimentsOn(fails) {
  const experiments = {
    trials: 0,
    report() {},
    failsAfter: async (order) => (experiments.trials++, fails(order)),
    async untilChange(order, alone) {
      experiments.trials++;
      return range(order.length + 1)
        .map((length) => order.slice(0, length))
        .find((prefix) => fails(prefix) !== alone);
    },
  };
  return experiments;
}

test('the culprits reproduce, keep their order, and none can be spared', async () => {
  const property = fc.asyncProperty(world, async (given) => {
    const order = range(given.effects.length);
    fc.pre(failsIn(given, order));
    const culprits = await shrink(order, async (tests) => failsIn(given, tests));

    expect(failsIn(given, culprits)).toBe(true);
    expect(culprits).toEqual(order.filter((test) => culprits.includes(test)));
    for (const place of nonEmpty(culprits.keys()))
      expect(failsIn(given, culprits.toSpliced(place, 1))).toBe(false);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test('no later cleaner hides a culprit, whether the victim is polluted or dependent', async () => {
  const property = fc.asyncProperty(world, fc.boolean(), async (given, isDependent) => {
    const order = range(given.effects.length);
    const isExposed = order.some((last) => failsIn(given, order.slice(0, last + 1)));
    const { verdict } = await bisect(
      [order],
      experimentsOn((tests) => failsIn(given, tests) !== isDependent),
    );

    const verdicts = isExposed ? ['polluted', 'dependent'] : ['not-reproduced', 'always-fails'];
    expect(verdict).toBe(verdicts[Number(isDependent)]);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test('finds one polluter among 1,000, wherever it is, leaving one of 16 trials for its hooks', async () => {
  for (const polluter of nonEmpty(range(999))) {
    const experiments = experimentsOn((tests) => tests.includes(polluter));

    expect((await bisect([range(999)], experiments)).culprits).toEqual([polluter]);
    expect(experiments.trials).toBeLessThanOrEqual(15);
  }
});

test.each([2, 3, 4])('blames nobody for a test that fails every %s runs', async (period) => {
  for (const phase of nonEmpty(range(period))) {
    let runs = 0;
    const { verdict } = await bisect(
      [range(8)],
      experimentsOn(() => runs++ % period === phase),
    );

    expect(verdict).toBe('flaky');
  }
});
