import type { Cases } from '../shared/protocol/cases';
import type { DeclaredTest, Tree } from '../shared/protocol/events';
import { addTo, itemAt } from '../shared/system/lists';
import { plural } from '../shared/system/text';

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
    const free = new Map<string | undefined, [number, ...number[]]>();
    for (const [index, test] of [...again.entries()].reverse()) {
      const key = keyOf(test);
      if (key !== undefined && !taken.has(index)) addTo(free, key, index);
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

/**
 * Returns the cases whose data a later load must check before it runs the tests in `ids`, with their places in that load.
 * No check is needed if the load runs all the cases of a set, or if their titles or rows have moved with their data.
 */
export function findCasesToCheck(first: Tree, again: Tree, ids: readonly number[]): Cases[] {
  const match = first.cases?.length && first !== again && matchTests(first.tests, again.tests);
  if (!match || 'difference' in match) return [];
  const here = new Set(ids);
  return (first.cases ?? []).flatMap(({ places: members, columns }) => {
    const places = members.map((id) => itemAt(match.indexes, id));
    const isKnownBy = (keyOf: (typeof KEYS)[number]): boolean => {
      const keys = members.map((id) => keyOf(itemAt(first.tests, id)));
      const isKept = places.every((place, at) => keyOf(itemAt(again.tests, place)) === keys[at]);
      return isKept && new Set(keys).size === keys.length;
    };
    const hasMoved = places.some((place, at) => place !== members[at]);
    const runnable = members.filter((id) => first.tests[id]?.status === 'run');
    const isSplit = members.some((id) => here.has(id)) && runnable.some((id) => !here.has(id));
    return isSplit && !(hasMoved && KEYS.some(isKnownBy)) ? { places, columns } : [];
  });
}
