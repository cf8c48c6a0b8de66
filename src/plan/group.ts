import type { Mark } from '../mark/types';
import type { Frame } from '../protocol/events';
import type { Launch } from '../protocol/job';
import { mergeMarks } from './merge-marks';
import type { Project } from './project';
import { byPath, type TestFile } from './test-file';

/** Some tests of one file, by id. */
export interface Share {
  file: TestFile;
  tests: number[];
}

/** Tests that share a fresh process. */
export interface Group {
  name?: string;
  project: Project;
  /** In path order. */
  shares: Share[];
  mark: Mark;
  /** Why it cannot run. */
  conflict?: string;
}

/** A file's share of each group that has a test to run in it. */
export function sharesOf(file: TestFile): { name?: string; share: Share }[] {
  const byKey = new Map<string, { name?: string; share: Share }>();
  for (const [id, placement] of file.placements.entries()) {
    if (!placement || file.tests[id]?.status !== 'run') continue;
    const { key, mark } = placement;
    if (!byKey.get(key)?.share.tests.push(id)) {
      byKey.set(key, { name: mark.group, share: { file, tests: [id] } });
    }
  }
  return [...byKey.values()];
}

/** Every group of some files that have all been discovered. */
export function allGroups(files: readonly TestFile[], toSource: (frame: Frame) => Frame): Group[] {
  const byKey = new Map<unknown, Share[]>();
  for (const { name, share } of files.flatMap(sharesOf)) {
    const key = name === undefined ? share : `${share.file.project.id} ${name}`;
    if (!byKey.get(key)?.push(share)) byKey.set(key, [share]);
  }
  return [...byKey.values()].map((shares) => makeGroup(shares, toSource));
}

export function makeGroup(unsorted: readonly Share[], toSource: (frame: Frame) => Frame): Group {
  const shares = unsorted.toSorted((a, b) => byPath(a.file, b.file));
  const members = shares.flatMap(({ file, tests }) =>
    tests.map((id) => ({
      mark: file.placements[id]?.mark ?? {},
      place(): string {
        const site = file.tests[id]?.site;
        const line = site?.file === file.path ? `:${toSource(site).line}` : '';
        return `${file.name}${line} (${file.fullName(id)})`;
      },
    })),
  );
  const { mark, conflict } = mergeMarks(members);
  return { name: mark.group, project: (shares[0] as Share).file.project, shares, mark, conflict };
}

/** How to start a process for a mark. Its variables and flags add to those of the settings. */
export function launchFor({ settings }: Project, mark: Mark = {}): Launch {
  return {
    execPath: settings.execPath,
    execArgv: [...settings.execArgv, ...(mark.execArgv ?? [])],
    env: { ...settings.env, ...mark.env },
  };
}

/** Whether a group can run in a process that was started before its mark was known. */
export function needsNothingSpecial({ mark, conflict }: Group): boolean {
  const { env = {}, execArgv = [], locks = [], exclusive } = mark;
  return !conflict && !exclusive && Object.keys(env).length + execArgv.length + locks.length === 0;
}

/** An unnamed group's name for people: the title of the test or block that was marked. */
export function titleOf({ name, shares }: Group): string {
  if (name !== undefined) return name;
  const { file, tests } = shares[0] as Share;
  const id = tests[0] as number;
  const [kind, number] = file.placements[id]?.key.split(' ') ?? [];
  const { titles = [], blocks = [] } = file.tests[id] ?? {};
  const depth = kind === 'test' ? titles.length : blocks.indexOf(Number(number)) + 1;
  return [file.name, ...titles.slice(0, depth)].join(' › ');
}

/** What `ps` shows. Windows would rename the user's console, and macOS is slow to take a title. */
export function processTitle(group: Group): string | undefined {
  const isWorthIt = process.platform !== 'darwin' || group.name !== undefined;
  return process.platform !== 'win32' && isWorthIt ? `jest-isolated ${titleOf(group)}` : undefined;
}
