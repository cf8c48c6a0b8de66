// This module alone decides what has failed. Retries, `--bail`, flakiness, the record for a rerun, a merge and the
// JUnit XML all ask it, and Jest derives its summary and exit code from the same fields of a result.
import type { TestResult } from '@jest/test-result';
import type { LoadResult } from './load-result';

export interface Verdict {
  hasFailed: boolean;
  failedTests: number;
  /** The text of each failure that belongs to no test, such as an error while loading or in `afterAll`. */
  faults: string[];
  /** The failures that count for `--bail`: the failed tests as in Jest, and the deaths outside any test. */
  forBail: number;
}

/** The parts of Jest's result for a file that can fail it. */
export type FileOutcome = Pick<TestResult, 'testResults'> &
  Partial<Pick<TestResult, 'numFailingTests' | 'leaks'>> & { testExecError?: Thrown };

interface Thrown {
  message: string;
  stack?: string | null;
}

interface Findings {
  failedTests: number;
  errors: (Thrown | undefined | false)[];
  deaths: number;
}

const LEAK = { message: 'Your test suite is leaking memory.' };
const EMPTY = { message: 'Your test suite must contain at least one test.' };

/** Gives the verdict on some loads of a job, on one file, or on all the files of a run. */
export function verdictOf(outcomes: readonly (LoadResult | FileOutcome)[]): Verdict {
  const all = outcomes.map((it) => ('testResults' in it ? findInFile(it) : findInLoad(it)));
  const sum = (key: 'failedTests' | 'deaths'): number => all.reduce((n, it) => n + it[key], 0);
  const faults = all.flatMap(({ errors }) =>
    errors.flatMap((error) => (error ? error.stack || error.message : [])),
  );
  const failedTests = sum('failedTests');
  const hasFailed = failedTests > 0 || faults.length > 0;
  return { hasFailed, failedTests, faults, forBail: failedTests + sum('deaths') };
}

function findInLoad({ tests, errors, end }: LoadResult): Findings {
  const { testExecError, leaks } = end?.result ?? {};
  return {
    failedTests: tests.filter(({ result }) => result.status === 'failed').length,
    errors: [...errors.map(({ error }) => error), testExecError, leaks && LEAK],
    deaths: errors.filter(({ isDeath }) => isDeath).length,
  };
}

function findInFile({ testResults, numFailingTests, testExecError, leaks }: FileOutcome): Findings {
  return {
    // Jest goes by the count, which another runner may give without listing its tests.
    failedTests: numFailingTests ?? testResults.filter(({ status }) => status === 'failed').length,
    errors: [testExecError ?? (testResults.length === 0 && EMPTY), leaks && LEAK],
    deaths: 0,
  };
}
