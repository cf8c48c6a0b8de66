import { plural } from '../system/text';
import type { Catalog, Entry } from './catalog';
import { shuffle } from './orders';
import { type Report, reportConclusion } from './report';
import { Search, type Tools } from './search';

export async function fuzz(
  { pools }: Catalog,
  runs: number,
  seed: number,
  tools: Tools,
): Promise<Report> {
  const { trials, progress, context } = tools;
  const shuffled = pools.filter(({ entries }) => entries.length > 1);
  const setAside = new Set<Entry>();
  const summary = (done: number): { text: string; json: object } => {
    const ids = [...setAside].map(({ id }) => id);
    const list = ids.map((id) => `\n  ${id}`).join('');
    return {
      text: list && `Set aside, because they fail whatever the order:${list}\n\n`,
      json: { seed, orders: done, failAnyway: ids },
    };
  };

  for (let run = 1; run <= runs; run++) {
    for (const { entries } of shuffled) {
      progress.show(`Trying order ${run} of seed ${seed}`, runs - run + 1);
      const order = shuffle(entries, `${seed} ${run}`).filter((entry) => !setAside.has(entry));
      for (const { entry, ahead, hasFailed } of await trials.runThrough(order)) {
        if (!hasFailed) continue;
        // The suite's usual order is tried too, since the test may have failed for lack of a test that normally runs before it.
        const usual = entries.slice(0, entries.indexOf(entry));
        const conclusion = await new Search(entry, tools).conclude([ahead, usual]);
        if (conclusion.culprits.length === 0 && !conclusion.isSpoiled) {
          setAside.add(entry);
          continue;
        }
        const { text, json } = reportConclusion(conclusion, context);
        const aside = summary(run);
        return {
          text: `${aside.text}Order ${run} of seed ${seed} fails.\n\n${text}`,
          json: { found: true, ...aside.json, ...json },
          exitCode: 1,
        };
      }
    }
  }
  const { text, json } = summary(runs);
  return {
    text: `${text}No test's result depended on the order, in ${plural(runs, 'shuffle')} of seed ${seed}.`,
    json: { found: false, ...json },
    exitCode: 0,
  };
}
