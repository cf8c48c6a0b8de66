import type { FlakyTest } from '../results/retries';
import { warn } from '../shared/jest/warn';
import { indent, plural, printable } from '../shared/system/text';

/** Each file's flaky tests by Jest's `Test`, for the reporter that writes a shard's results. */
export const flakyOfTest = new WeakMap<object, FlakyTest[]>();

export function listFlaky(labels: readonly string[]): void {
  if (labels.length === 0) return;
  const list = indent(printable(labels.toSorted().join('\n')), 2);
  warn(`${plural(labels.length, 'flaky test')} passed only on a retry:\n${list}`);
}
