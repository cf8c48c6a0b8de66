import { plural } from '../../shared/system/text';
import type { Pool } from './catalog';
import { describeAllClear, describeDoubts, type Report, saveOrder } from './report';
import type { Trials } from './trials';

export async function audit(pools: Pool[], trials: Trials): Promise<Report> {
  const { progress, context } = trials;
  let left = pools.reduce((sum, { entries }) => sum + entries.length + 1, 0);
  // State outside the process may outlast a trial. So each test runs alone before any of the tests that precede it in the suite.
  const failsAlone = await trials.runEachAlone(
    pools.flatMap(({ entries }) => entries).reverse(),
    ({ id }) => progress.show(`Running alone: ${id}`, left--),
  );
  const inSuite = [];
  for (const { entries } of pools) {
    progress.show(`Running ${plural(entries.length, 'test')} together`, left--);
    inSuite.push(...(await trials.runThrough(entries)));
  }

  const differences = inSuite
    .filter(({ entry, hasFailed }) => hasFailed !== failsAlone.has(entry))
    .map(({ entry, ahead, hasFailed }) => ({
      test: entry.id,
      alone: hasFailed ? 'passed' : 'failed',
      suite: hasFailed ? 'failed' : 'passed',
      replay: saveOrder([...ahead, entry], context),
    }));
  const tests = inSuite.length;
  const findings = differences.map(
    ({ test, alone, suite, replay }) =>
      `${test}\n  ${alone} alone, and ${suite} in the suite\n  Replay: ${replay}`,
  );
  const failAnyway = [
    ...trials.faulty,
    ...inSuite.filter((it) => it.hasFailed && failsAlone.has(it.entry)).map((it) => it.entry.id),
  ];
  const headline =
    differences.length > 0
      ? `Of ${plural(tests, 'test')}, ${differences.length} had another result alone than in the suite. ` +
        'To find the cause of one, pass its id to `jest-isolated bisect`.'
      : failAnyway.length === 0 &&
        describeAllClear(
          `Of ${plural(tests, 'test')}, each passes both alone and in the suite.`,
          trials.wereAllSetUp,
        );
  return {
    text: [headline, ...findings, describeDoubts(failAnyway)].filter(Boolean).join('\n\n'),
    json: { tests, differences, failAnyway },
    exitCode: differences.length + failAnyway.length > 0 ? 1 : 0,
  };
}
