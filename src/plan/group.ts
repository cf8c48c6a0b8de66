import type { Mark } from '../shared/mark/types';
import type { Frame } from '../shared/protocol/events';
import type { Launch } from '../shared/protocol/job';
import { addTo, itemAt, type NonEmpty } from '../shared/system/lists';
import { IS_WINDOWS } from '../shared/system/platform';
import { mergeVariables } from '../shared/system/variables';
import { changesLaunch, type MergedMarks, mergeMarks } from './merge-marks';
import type { Project } from './project';
import { byPath, type TestFile } from './test-file';

export interface Part {
  readonly file: TestFile;
  readonly tests: number[];
}

export interface Group extends MergedMarks {
  name?: string;
  project: Project;
  parts: NonEmpty<Part>;
}

export function partsOf(file: TestFile, ids: readonly number[]): { name?: string; part: Part }[] {
  const byKey = new Map<string, { name?: string; part: Part }>();
  for (const id of ids) {
    const placement = file.placements[id];
    if (!placement) continue;
    const { key, mark } = placement;
    if (!byKey.get(key)?.part.tests.push(id)) {
      byKey.set(key, { name: mark.group, part: { file, tests: [id] } });
    }
  }
  return [...byKey.values()];
}

export function allGroups(files: readonly TestFile[], toSource: (frame: Frame) => Frame): Group[] {
  const byKey = new Map<unknown, [Part, ...Part[]]>();
  const parts = files.flatMap((file) =>
    partsOf(
      file,
      file.idsWhere(({ status }) => status === 'run'),
    ),
  );
  for (const { name, part } of parts) {
    const key = name === undefined ? part : `${part.file.project.id} ${name}`;
    addTo(byKey, key, part);
  }
  return [...byKey.values()].map((parts) => makeGroup(parts, toSource));
}

export function makeGroup(unsorted: NonEmpty<Part>, toSource: (frame: Frame) => Frame): Group {
  const parts: [Part, ...Part[]] = [...unsorted];
  parts.sort((a, b) => byPath(a.file, b.file));
  const members = parts.flatMap(({ file, tests }) =>
    tests.map((id) => ({
      mark: file.placements[id]?.mark ?? {},
      isUndecided: file.isUndecided(id),
      place(): string {
        const site = file.tests[id]?.site;
        const line = site?.file === file.path ? `:${toSource(site).line}` : '';
        return `${file.name}${line} (${file.fullName(id)})`;
      },
    })),
  );
  const merged = mergeMarks(members);
  return { ...merged, name: merged.mark.group, project: parts[0].file.project, parts };
}

export function launchFor({ settings }: Project, mark: Mark = {}): Launch {
  return {
    execPath: settings.execPath,
    execArgv: [...settings.execArgv, ...(mark.execArgv ?? [])],
    env: mergeVariables(settings.env, mark.env),
  };
}

/** Whether a group can run in a process that was started before its mark was known. */
export function needsNothingSpecial({ mark, conflict }: Group): boolean {
  return !conflict && !mark.exclusive && !mark.locks?.length && !changesLaunch(mark);
}

export function titleOf({ name, parts }: Group): string {
  if (name !== undefined) return name;
  const { file, tests } = parts[0];
  const id = itemAt(tests, 0);
  const titles = file.tests[id]?.titles.slice(0, file.placements[id]?.depth) ?? [];
  return [file.name, ...titles].join(' › ');
}

/**
 * Returns a group's title for `ps`. There is none on Windows, which would rename the
 * console, or for an unnamed group on macOS, where setting a title is slow.
 */
export function processTitle(group: Group): string | undefined {
  const isWorthIt = process.platform !== 'darwin' || group.name !== undefined;
  return !IS_WINDOWS && isWorthIt ? `jest-isolated ${titleOf(group)}` : undefined;
}
