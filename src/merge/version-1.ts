import type { AssertionResult, TestResult } from '@jest/test-result';
import { isRecord } from '../options/checks';
import type { Move } from '../protocol/move';
import { asFlaky, type FlakyTest, recordFlaky } from '../results/retries';
import { withFailure } from '../results/test-result';
import { type Line, ROOT } from './format';
import { moveLine } from './move-line';

const NO_REASON = 'An earlier attempt failed. The shard did not record its error.';

export function upgradeLines(lines: readonly Line[], move: Move): Line[] {
  const results = lines.flatMap((line) => (line.type === 'file' ? [line.result] : []));
  const upgrade = (line: Line): Line => {
    if (line.type === 'file') return { ...line, flaky: inferFlaky(line.result) };
    return line.type === 'end' ? { ...line, time: inferTime(results) } : line;
  };
  return lines.map((line) => restoreEverywhere(moveLine(upgrade(line), move), move));
}

/** Restores the root in every string, since version 1 has the placeholder in users' data too, such as an error's `path`. */
function restoreEverywhere<T>(value: T, move: Move): T {
  if (typeof value === 'string') {
    const isPath = value.startsWith(ROOT) && !/[\n:]/.test(value);
    return move.text(isPath ? move.path(value) : value) as T;
  }
  if (Array.isArray(value)) return value.map((item: unknown) => restoreEverywhere(item, move)) as T;
  if (!isRecord(value)) return value;
  const entries = Object.entries(value).map((entry) => restoreEverywhere(entry, move));
  return Object.fromEntries(entries) as T;
}

/** Infers the flaky tests, which version 1 does not list: those that have passed and that ran more than once. */
function inferFlaky({ testResults }: TestResult): FlakyTest[] {
  const hasReasons = ({ retryReasons = [] }: AssertionResult): boolean => retryReasons.length > 0;
  // A group's retry also runs the tests that had passed, and those have no `retryReasons`.
  const ranForAnother = (test: AssertionResult): boolean =>
    !hasReasons(test) &&
    testResults.some((it) => it.invocations === test.invocations && hasReasons(it));
  return testResults.flatMap((result, id) => {
    if (result.status !== 'passed' || (result.invocations ?? 1) < 2 || ranForAnother(result))
      return [];
    const { retryReasons = [] } = result;
    const reasons = hasReasons(result) ? retryReasons : [NO_REASON];
    // The root's placeholder is removed, since `withFailure` would replace its NUL, which XML cannot hold.
    const earlier = reasons.map((it) => withFailure({ id, result }, it.replaceAll(`${ROOT}/`, '')));
    return [recordFlaky(asFlaky({ id, result }, earlier), id)];
  });
}

/** Infers a shard's time from the times of its files, which are all that version 1 has. */
function inferTime(
  results: readonly TestResult[],
): { start: number; duration: number } | undefined {
  const spans = results.map(({ perfStats }) => perfStats).filter(({ start }) => start > 0);
  if (spans.length === 0) return undefined;
  const start = spans.reduce((first, it) => Math.min(first, it.start), Infinity);
  return { start, duration: spans.reduce((last, it) => Math.max(last, it.end), start) - start };
}
