import { plural } from '../../shared/system/text';
import type { Entry, Pool } from './catalog';
import { shuffle } from './orders';
import { describeAllClear, describeDoubts, type Report, reportConclusion } from './report';
import { Search } from './search';
import type { Trials } from './trials';

type Outcomes = Awaited<ReturnType<Trials['runThrough']>>;

export async function fuzz(pools: Pool[], runs: number, trials: Trials): Promise<Report> {
  const { progress, context } = trials;
  const { seed } = context.globalConfig;
  const shuffled = pools.filter(({ entries }) => entries.length > 1);
  const setAside = new Set<Entry>();
  const failAnyway = (): string[] => [...trials.faulty, ...[...setAside].map(({ id }) => id)];

  /** Bisects the failures of an order, and reports the first that has a culprit or has spoiled the trials. */
  const explain = async (
    outcomes: Outcomes,
    name: string,
    orders: number,
  ): Promise<Report | undefined> => {
    for (const { entry, ahead, hasFailed } of outcomes) {
      if (!hasFailed || setAside.has(entry)) continue;
      // The suite's usual order is tried too, since the test may have failed for lack of a test that normally runs before it.
      const usual = entry.pool.entries.slice(0, entry.pool.entries.indexOf(entry));
      const conclusion = await new Search(entry, trials).conclude([ahead, usual]);
      if (conclusion.culprits.length === 0 && !conclusion.isSpoiled) {
        setAside.add(entry);
        continue;
      }
      const { text, json } = reportConclusion(conclusion, context);
      return {
        text: [describeDoubts(failAnyway()), `${name} fails.`, text].filter(Boolean).join('\n\n'),
        json: { found: true, seed, orders, failAnyway: failAnyway(), ...json },
        exitCode: 1,
      };
    }
    return undefined;
  };

  // The reverse order runs first, since a test that needs what an earlier test has left on disk passes once that test has run.
  const reversed: Outcomes = [];
  progress.show('Trying the reverse order', runs + 1);
  for (const { entries } of pools.toReversed())
    reversed.push(...(await trials.runThrough(entries.toReversed())));
  for (let run = 1; run <= runs; run++) {
    for (const { entries } of shuffled) {
      progress.show(`Trying order ${run} of seed ${seed}`, runs - run + 1);
      const order = shuffle(entries, `${seed} ${run}`).filter((entry) => !setAside.has(entry));
      const report = await explain(
        await trials.runThrough(order),
        `Order ${run} of seed ${seed}`,
        run,
      );
      if (report) return report;
    }
  }
  const report = await explain(reversed, 'The reverse order', runs);
  const tried = `${plural(runs, 'shuffle')} of seed ${seed}`;
  const doubts = describeDoubts(failAnyway());
  return (
    report ?? {
      text: doubts
        ? `${doubts}\n\nThe other tests passed in ${tried}.`
        : describeAllClear(
            `No test's result depended on the order, in ${tried}.`,
            trials.wereAllSetUp,
          ),
      json: { found: false, seed, orders: runs, failAnyway: failAnyway() },
      exitCode: doubts ? 1 : 0,
    }
  );
}
