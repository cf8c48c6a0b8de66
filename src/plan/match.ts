import type { DeclaredTest } from '../protocol/events';
import { itemAt } from '../system/lists';
import { plural } from '../system/text';

export type Match = { indexes: number[] } | { difference: string };

/** The keys by which a test is recognized in another load of its file, the surest first. */
const KEYS: ((test: DeclaredTest) => string | undefined)[] = [
  ({ rows, titles }) => rows && rows + JSON.stringify(titles),
  ({ rows }) => rows,
  ({ titles }) => JSON.stringify(titles),
  () => '',
];

/**
 * Matches the tests of a file's first load with those of a later load. An `.each` row is matched
 * by its values, since a table may be shuffled. Any test that is still unmatched is tried by
 * title, and then by position, since a title may hold a date or a random value.
 */
export function matchTests(first: readonly DeclaredTest[], again: readonly DeclaredTest[]): Match {
  if (first.length !== again.length) {
    return { difference: `${plural(first.length, 'test')} at first, and then ${again.length}` };
  }
  const indexes: number[] = [];
  const taken = new Set<number>();
  for (const keyOf of KEYS) {
    const free = new Map<string | undefined, number[]>();
    for (const [index, test] of [...again.entries()].reverse()) {
      const key = keyOf(test);
      if (key !== undefined && !taken.has(index) && !free.get(key)?.push(index))
        free.set(key, [index]);
    }
    for (const [id, test] of first.entries()) {
      const index = indexes[id] ?? free.get(keyOf(test))?.pop();
      if (index !== undefined) taken.add((indexes[id] = index));
    }
  }

  for (const [id, test] of first.entries()) {
    const other = itemAt(again, itemAt(indexes, id));
    // A test with more marks than in its first load is a mismatch, since no process was started for the new mark.
    if (other.blocks.length !== test.blocks.length || other.marks.length > test.marks.length) {
      const name = test.titles.join(' › ');
      return {
        difference: `"${name}" at first, and then a test in other blocks or with other marks`,
      };
    }
  }
  return { indexes };
}
