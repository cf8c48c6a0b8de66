import type { AssertionResult, TestResult } from '@jest/test-result';
import { asFlaky, type FlakyTest, recordFlaky } from '../../results/retries';
import { withFailure } from '../../results/test-result';
import { isRecord } from '../../shared/options/checks';
import type { Move } from '../../shared/protocol/move';
import { type EndLine, type Line, ROOT, type ShardResults } from './format';
import { moveLine } from './move-line';

export const LACKS: ShardResults['lacks'] = ['changed files', 'untested files', 'use of -u'];
/** The values for the fields that the header and the files' lines have had only since version 2. */
export const STAND_INS = { rootName: '', projects: [], updatesSnapshots: false, flaky: [] };

const NO_REASON = 'An earlier attempt failed. The shard did not record its error.';

export function upgradeLines(lines: readonly Line[], move: Move): Line[] {
  const results = lines.flatMap((line) => (line.type === 'file' ? [line.result] : []));
  const upgrade = (line: Line): Line => {
    if (line.type === 'file') return { ...line, flaky: inferFlaky(line.result) };
    return line.type === 'end' ? { ...line, time: inferTime(results) } : line;
  };
  return lines.map((line) => restoreEverywhere(moveLine(upgrade(line), move), move));
}

/**
 * Restores the real `rootDir` in every string, since version 1 of the
 * results file put a placeholder for it even in users' data.
 */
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

/** Infers the flaky tests for version 1 of the results file, which lists none: those that passed and ran more than once. */
function inferFlaky({ testResults }: TestResult): FlakyTest[] {
  const hasReasons = ({ retryReasons = [] }: AssertionResult): boolean => retryReasons.length > 0;
  // A test that was rerun only because its group was retried is not flaky. Such a test has no `retryReasons`.
  const ranForAnother = (test: AssertionResult): boolean =>
    !hasReasons(test) &&
    testResults.some((it) => it.invocations === test.invocations && hasReasons(it));
  return testResults.flatMap((result, id) => {
    if (result.status !== 'passed' || (result.invocations ?? 1) < 2 || ranForAnother(result))
      return [];
    const { retryReasons = [] } = result;
    const reasons = hasReasons(result) ? retryReasons : [NO_REASON];
    // The placeholder for `rootDir` is removed from a stored failure first, since escaping for reports would garble the NUL in it.
    const earlier = reasons.map((it) => withFailure({ id, result }, it.replaceAll(`${ROOT}/`, '')));
    return [recordFlaky(asFlaky({ id, result }, earlier), id)];
  });
}

function inferTime(results: readonly TestResult[]): EndLine['time'] {
  const spans = results.map(({ perfStats }) => perfStats).filter(({ start }) => start > 0);
  if (spans.length === 0) return undefined;
  const start = spans.reduce((first, it) => Math.min(first, it.start), Infinity);
  return { start, duration: spans.reduce((last, it) => Math.max(last, it.end), start) - start };
}
