import type { AssertionResult } from '@jest/test-result';
import type { LoadResult } from './load-result';
import { errorWithNote, withNote } from './test-result';

export function namingHost(load: LoadResult, host?: string): LoadResult {
  if (host === undefined) return load;
  const note = `Host: ${host}`;
  const { end, tests, errors } = load;
  const { testExecError, failureMessage } = end?.result ?? {};
  const ofFile = testExecError && {
    failureMessage: `${failureMessage ?? ''}\n    ${note}\n`,
    testExecError: { ...testExecError, stack: `${testExecError.stack ?? ''}\n\n${note}` },
  };
  return {
    ...load,
    tests: tests.map((test) => (test.result.status === 'failed' ? withNote(test, note) : test)),
    errors: errors.map((it) => ({ ...it, error: errorWithNote(it.error, note) })),
    end: end && { ...end, result: { ...end.result, ...ofFile } },
  };
}

/**
 * Under `--isolated-each`, puts a test in a block named for its host,
 * since JSON and JUnit XML could not otherwise show the host.
 */
export function underHost<T extends Pick<AssertionResult, 'ancestorTitles' | 'fullName'>>(
  test: T,
  host?: string,
): T {
  if (host === undefined) return test;
  return {
    ...test,
    ancestorTitles: [`[${host}]`, ...test.ancestorTitles],
    fullName: `[${host}] ${test.fullName}`,
  };
}
