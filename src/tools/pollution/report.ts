import path from 'node:path';
import { formatCommand } from '../../results/command';
import type { RunContext } from '../../run/context';
import { replaceFile } from '../../shared/options/text-file';
import { hashOf } from '../../shared/system/digest';
import { itemAt } from '../../shared/system/lists';
import { listOf, plural } from '../../shared/system/text';
import type { Verdict } from './bisect';
import type { Entry } from './catalog';
import type { Conclusion, Source } from './search';

export interface Report {
  text: string;
  json: object;
  exitCode: number;
}

const MOST_CHANGES = 15;

const VERDICTS: Record<Verdict, string> = {
  polluted: 'It passes alone, and fails after',
  dependent: 'It fails alone, and passes only after',
  'always-fails': 'It fails alone, and in every order that was tried.',
  flaky: 'Its result changes from one run to the next, in the same order.',
  'not-reproduced': 'It passes alone, and in every order that was tried.',
};

const ISOLATED =
  'It is isolated, so only its own group was searched. Add --no-isolation to search all the tests.';

const SPOILED =
  'Its result alone changed during the search, and stayed changed. A test has left state outside ' +
  'the process, on disk or in a database, and that spoils the trials. Clear it, and run again.';

export function reportConclusion(conclusion: Conclusion, context: RunContext): Report {
  const { victim, verdict, culprits, sources, leaked, setAside, runs } = conclusion;
  const isSpoiled = conclusion.isSpoiled ?? false;
  const replay = saveOrder([...culprits, victim], context);
  const ids = (entries: Entry[]): string[] => entries.map(({ id }) => id);
  const together = culprits.length > 1 ? ' all of these, in this order:' : ':';

  const paragraphs = [
    `${verdict}: ${victim.id}`,
    listOf(
      VERDICTS[verdict] + together,
      culprits.map(({ id }, place) => id + describeSource(sources[place])),
    ) || (isSpoiled ? SPOILED : VERDICTS[verdict]),
    verdict === 'not-reproduced' && victim.pool.group && ISOLATED,
    listOf('What was left behind:', leaked, MOST_CHANGES),
    listOf('Set aside, because their process crashed or hung:', ids(setAside)),
    `That took ${plural(runs, 'trial')}. Replay: ${replay}`,
  ];
  return {
    text: paragraphs.filter(Boolean).join('\n\n'),
    json: {
      victim: victim.id,
      verdict,
      culprits: ids(culprits),
      runs,
      sources,
      leaked,
      setAside: ids(setAside),
      spoiled: isSpoiled,
      replay,
    },
    exitCode: culprits.length > 0 ? 0 : 1,
  };
}

/** Saves an order in Jest's cache, and returns the command that replays it. */
export function saveOrder(order: readonly Entry[], { isolates }: RunContext): string {
  const text = order.map(({ id }) => `${id}\n`).join('');
  const name = `${hashOf(text).slice(0, 10)}.txt`;
  const { cacheDirectory } = itemAt(order, 0).file.project.config;
  const file = path.join(cacheDirectory, 'jest-isolated', 'orders', name);
  replaceFile(file, text);
  return formatCommand(['replay', file, ...(isolates ? [] : ['--no-isolation'])]);
}

/** Lists the tests and files whose failure no order explains. A search cannot tell such a test from one whose trials are spoiled. */
export function describeDoubts(ids: readonly string[]): string | false {
  return (
    ids.length > 0 &&
    `${listOf('These failed without a culprit, so nothing shows whether they depend on other tests:', ids)}\n` +
      'They may be broken or flaky. Or a test has left state outside the process, on disk or in a database, and that ' +
      'spoils the trials. Clear such state in globalSetup, which runs before each trial.'
  );
}

/** Limits an all-clear to state in memory unless every trial was set up anew, since a leftover file or row can make a test pass. */
export function describeAllClear(claim: string, wereAllSetUp: boolean): string {
  return wereAllSetUp
    ? claim
    : `${claim}\nThat holds for state in memory. To check a disk or a database too, reset it in globalSetup, and let the trials take turns on this machine.`;
}

function describeSource(source?: Source): string {
  if (source?.kind === 'top-level')
    return `\n  The cause is the top level of ${source.file}, not the test.`;
  if (source?.kind !== 'hook') return '';
  const hook = source.hook ? `the ${source.hook} hook` : 'a hook';
  return `\n  The cause is ${hook}${source.place ? ` at ${source.place}` : ''}, not the test's body.`;
}
