import type { Mark } from '../mark/types';
import type { IsolateMode } from '../options/flags';
import type { DeclaredTest } from '../protocol/events';

/** A placement says which fresh process a test belongs in. */
export interface Placement {
  /** A key that the tests of one group share. Only a named group's key means anything outside its file. */
  key: string;
  mark: Mark;
}

export interface PlacementRules {
  fileMark?: Mark;
  isolate: IsolateMode | false;
  groupBy?: (test: DeclaredTest) => Mark | undefined;
}

/** Places a test by its closest mark. An unmarked test has no placement. */
export function placeTest(
  test: DeclaredTest,
  id: number,
  { fileMark, isolate, groupBy }: PlacementRules,
): Placement | undefined {
  const own = `test ${id}`;
  const marks = test.marks.map(({ block, mark }) => ({
    owner: block === undefined ? own : `block ${block}`,
    mark,
  }));
  if (fileMark) marks.unshift({ owner: 'file', mark: fileMark });
  const assigned = marks.length === 0 ? groupBy?.(test) : undefined;
  if (assigned) marks.push({ owner: own, mark: assigned });

  const closest = marks.at(-1);
  if (closest) {
    const { group } = closest.mark;
    const inherited = marks.reduce<Mark>((outer, { mark }) => ({ ...outer, ...mark }), {});
    const key = group === undefined ? closest.owner : `group ${group}`;
    return { key, mark: { ...inherited, group } };
  }
  if (!isolate) return undefined;
  const [top] = test.blocks;
  const keys = { test: own, describe: top === undefined ? 'file' : `block ${top}`, file: 'file' };
  return { key: keys[isolate], mark: {} };
}
