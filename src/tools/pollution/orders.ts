import type { TestFile } from '../../plan/test-file';
import { hashOf } from '../../shared/system/digest';
import { itemAt, type NonEmpty } from '../../shared/system/lists';
import type { Entry } from './catalog';

/**
 * Returns the orders in which to try the other tests ahead of a victim. A later test may clean
 * up after the culprit, so the orders differ in which tests come last.
 */
export function ordersAhead(victim: Entry): Entry[][] {
  const { entries } = victim.pool;
  const others = entries.filter((entry) => entry !== victim);
  const earlier = entries.slice(0, entries.indexOf(victim));
  return [nearestLast(others, victim), earlier, nearestLast(others.toReversed(), victim)];
}

/**
 * Moves the tests that share a file or a `describe` with the victim to the end of an order, so that no new load or hook
 * can undo their pollution before the victim runs.
 */
function nearestLast(others: Entry[], victim: Entry): Entry[] {
  const blocks = blocksOf(victim);
  const nearness = (entry: Entry): number =>
    entry.file === victim.file ? 1 + blocksOf(entry).filter((it) => blocks.includes(it)).length : 0;
  return others.toSorted((a, b) => nearness(a) - nearness(b));
}

/** Shuffles files, blocks and tests, and keeps each file and block in one piece. */
export function shuffle(entries: readonly Entry[], seed: string): Entry[] {
  const draw = (key: string): string => hashOf(`${seed} ${key}`);
  const sortKeyOf = (entry: Entry): string => {
    const file = `${entry.file.project.config.displayName?.name} ${entry.file.name}`;
    const levels = ['file', ...blocksOf(entry).map((it) => `block ${it}`), `test ${entry.index}`];
    return levels.map((level) => draw(`${file} ${level}`)).join();
  };
  return entries
    .map((entry) => ({ entry, sortKey: sortKeyOf(entry) }))
    .sort((a, b) => Number(a.sortKey > b.sortKey) - Number(a.sortKey < b.sortKey))
    .map(({ entry }) => entry);
}

function blocksOf({ file, index }: Entry): number[] {
  return file.tests[index]?.blocks ?? [];
}

interface Load<T> {
  file: TestFile;
  items: T[];
}

export function byLoad<T extends { file: TestFile }>(order: readonly T[]): NonEmpty<Load<T>> {
  const loads: [Load<T>, ...Load<T>[]] = [{ file: itemAt(order, 0).file, items: [] }];
  for (const item of order) {
    const last = loads.at(-1);
    if (last?.file === item.file) last.items.push(item);
    else loads.push({ file: item.file, items: [item] });
  }
  return loads;
}
