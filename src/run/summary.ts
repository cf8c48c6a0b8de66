// This file has what a run and a merge both do once every test file has its result.
import { warn } from '../shared/jest/warn';
import { relativePath } from '../shared/system/paths';
import { listOf, plural } from '../shared/system/text';
import type { Run } from './run';
import { type Timings, writeTimings } from './timings';

/** Writes the file of `--isolated-timings-output`. The times of a file that several projects run are added up. */
export function saveTimings({ globalConfig, facts }: Run, output?: string): void {
  if (!output) return;
  const timings: Timings = new Map();
  for (const [test, { timing }] of facts) {
    if (!timing) continue;
    const name = relativePath(globalConfig.rootDir, test.path);
    const { duration = 0, groups = [] } = timings.get(name) ?? {};
    timings.set(name, {
      duration: duration + timing.duration,
      groups: [...new Set([...groups, ...timing.groups])].sort(),
    });
  }
  writeTimings(output, timings);
}

export function listFlaky(labels: readonly string[]): void {
  const heading = `${plural(labels.length, 'flaky test')} passed only on a retry:`;
  if (labels.length > 0) warn(listOf(heading, labels.toSorted()));
}
