import type { Mark } from '../shared/mark/types';
import type { IsolateMode } from '../shared/options/flags';
import type { DeclaredTest } from '../shared/protocol/events';

export interface Placement {
  /** A key that the tests of one group share. Only a named group's key means anything outside its file. */
  key: string;
  /** The nesting depth of the test or `describe` block that has the mark. It is 0 if the whole file is marked. */
  depth: number;
  mark: Mark;
}

export interface PlacementRules {
  fileMark?: Mark;
  isolate: IsolateMode | false;
  groupBy?: (test: DeclaredTest) => Mark | undefined;
}

export function placeTest(
  test: DeclaredTest,
  id: number,
  { fileMark, isolate, groupBy }: PlacementRules,
): Placement | undefined {
  const own = { key: `test ${id}`, depth: test.titles.length };
  const file = { key: 'file', depth: 0 };
  const ofBlock = (block: number): typeof own => ({
    key: `block ${block}`,
    depth: test.blocks.indexOf(block) + 1,
  });
  const marks = test.marks.map(({ block, mark }) => ({
    ...(block === undefined ? own : ofBlock(block)),
    mark,
  }));
  if (fileMark) marks.unshift({ ...file, mark: fileMark });
  const assigned = marks.length === 0 ? groupBy?.(test) : undefined;
  if (assigned) marks.push({ ...own, mark: assigned });

  const closest = marks.at(-1);
  if (closest) {
    const { group } = closest.mark;
    const inherited = marks.reduce<Mark>((outer, { mark }) => ({ ...outer, ...mark }), {});
    const key = group === undefined ? closest.key : `group ${group}`;
    return { ...closest, key, mark: { ...inherited, group } };
  }
  if (!isolate) return undefined;
  const [top] = test.blocks;
  const owners = { test: own, describe: top === undefined ? file : ofBlock(top), file };
  return { ...owners[isolate], mark: {} };
}
