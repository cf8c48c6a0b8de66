import type { DeclaredTest } from '../protocol/events';
import { plural } from '../system/text';

export type Match = { indexes: number[] } | { difference: string };

/**
 * Finds each test of a file's first load in a later one: by title, then by position, since a title
 * may hold a date or a random value.
 */
export function matchTests(first: readonly DeclaredTest[], again: readonly DeclaredTest[]): Match {
  if (first.length !== again.length) {
    return { difference: `${plural(first.length, 'test')} at first, and then ${again.length}` };
  }
  const keyOf = ({ titles }: DeclaredTest): string => JSON.stringify(titles);
  const byTitle = new Map<string, number[]>();
  for (const [index, test] of [...again.entries()].reverse()) {
    const key = keyOf(test);
    if (!byTitle.get(key)?.push(index)) byTitle.set(key, [index]);
  }
  const titled = first.map((test) => byTitle.get(keyOf(test))?.pop());
  const leftOver = [...byTitle.values()].flat().sort((a, b) => b - a);
  const indexes = titled.map((index) => index ?? (leftOver.pop() as number));

  for (const [id, test] of first.entries()) {
    const other = again[indexes[id] as number] as DeclaredTest;
    // A mark that only the later load has would run in a process that was not made for it.
    if (other.blocks.length !== test.blocks.length || other.marks.length > test.marks.length) {
      const name = test.titles.join(' › ');
      return {
        difference: `"${name}" at first, and then a test in other blocks or with other marks`,
      };
    }
  }
  return { indexes };
}
