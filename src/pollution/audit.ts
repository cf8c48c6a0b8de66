import { inSlots } from '../schedule/in-slots';
import { plural } from '../system/text';
import type { Catalog, Entry } from './catalog';
import type { Report } from './report';
import { saveOrder } from './save-order';
import type { Tools } from './search';

interface Difference {
  test: string;
  alone: 'passed' | 'failed';
  suite: 'passed' | 'failed';
  replay: string;
}

export async function audit(
  { pools }: Catalog,
  { trials, progress, context }: Tools,
): Promise<Report> {
  // A test that is alone in its process is not checked for pollution, since no other test can affect it.
  const shared = pools.filter(({ entries }) => entries.length > 1);
  let left = shared.reduce((sum, { entries }) => sum + entries.length + 1, 0);
  const inSuite = [];
  for (const { entries } of shared) {
    progress.show(`Running ${entries.length} tests together`, left--);
    inSuite.push(...(await trials.runThrough(entries)));
  }

  const failsAlone = new Map<Entry, boolean>();
  await inSlots(inSuite, context.executors.slots, async ({ entry }, slot) => {
    progress.show(`Running alone: ${entry.id}`, left--);
    const { results } = await trials.run([entry], undefined, slot);
    failsAlone.set(entry, results[0] !== 'passed');
  });

  const differences = inSuite
    .filter(({ entry, hasFailed }) => hasFailed !== failsAlone.get(entry))
    .map(({ entry, ahead, hasFailed }): Difference => ({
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
  const headline =
    differences.length === 0
      ? `Of ${plural(tests, 'test')}, each has the same result alone as in the suite.`
      : `Of ${plural(tests, 'test')}, ${differences.length} had another result alone than in the suite. ` +
        'To find the cause of one, pass its id to `jest-isolated bisect`.';
  return {
    text: [headline, ...findings].join('\n\n'),
    json: { tests, differences },
    exitCode: differences.length > 0 ? 1 : 0,
  };
}
