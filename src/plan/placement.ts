import { parseMark } from '../shared/mark/parse';
import type { Mark } from '../shared/mark/types';
import { orRefuse } from '../shared/options/checks';
import type { DeclaredTest } from '../shared/protocol/events';
import type { Project } from './project';

export interface Placement {
  /** A key that the tests of one group share. Only a named group's key means anything outside its file. */
  key: string;
  /** The nesting depth of the test or `describe` block that has the mark. It is 0 if the whole file is marked. */
  depth: number;
  mark: Mark;
}

interface Home {
  path: string;
  fileMark?: Mark;
  project: Project;
}

export function placeTest(test: DeclaredTest, id: number, home: Home): Placement | undefined {
  const { path, fileMark, project } = home;
  const { isolate } = project.settings;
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
  const title = `"${test.titles.join(' ')}"`;
  const ask = (): unknown => project.groupBy?.({ path, titles: [...test.titles] });
  const assigned = marks.length === 0 && orRefuse(`The groupBy function threw for ${title}`, ask);
  if (assigned) marks.push({ ...own, mark: parseMark(assigned, `what groupBy gave for ${title}`) });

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
