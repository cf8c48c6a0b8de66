// A shard can fail although none of its test files has, as by an error in `globalTeardown`.
import type { TestResult } from '@jest/test-result';
import { underTitle } from '../results/failure';
import { joinTexts } from '../results/test-result';
import type { FileLine, ShardResults } from './format';

export interface Fault {
  title: string;
  message: string;
  exitCode: number;
  /**
   * The test file to which the failure is attached, since reporters show only failures of files.
   * Absent if no shard has a test.
   */
  reportedOn?: FileLine;
}

const CAUSES = {
  snapshots: 'Jest found obsolete snapshots. Run Jest with -u to remove them.',
  reporter: "A reporter or the testResultsProcessor failed the run. See the shard's log.",
  other:
    "The cause may be an error in globalTeardown or in the testResultsProcessor, or code that set process.exitCode. See the shard's log.",
};

export function findFaults(shards: readonly ShardResults[]): Fault[] {
  // A shard's own failure is reported on a file that has tests, since JUnit reporters omit files with none.
  const hasTests = ({ result }: FileLine): boolean => result.testResults.length > 0;
  const anyFile = shards.flatMap(({ files }) => files).findLast(hasTests);
  return shards.flatMap(({ name, header: { shard }, files, end: { exitCode, cause } }) => {
    if (!exitCode || files.some(hasFailed)) return [];
    const advice = CAUSES[cause === 'snapshots' || cause === 'reporter' ? cause : 'other'];
    return {
      title: `Shard ${shard.index}/${shard.count} failed outside its tests`,
      message: `The shard that wrote ${name} exited with ${exitCode}, for an error outside its tests.\n${advice}`,
      exitCode,
      reportedOn: files.findLast(hasTests) ?? anyFile,
    };
  });
}

export function hasFailed({ result }: FileLine): boolean {
  return result.numFailingTests > 0 || Boolean(result.testExecError);
}

/** Fails a test file as an error in `afterAll` would, so that every report shows the failure and no test's result changes. */
export function withFault(result: TestResult, { title, message }: Fault): TestResult {
  const before = result.testExecError;
  return {
    ...result,
    failureMessage: joinTexts(result.failureMessage ?? '', underTitle([title], message)),
    skipped: false,
    testExecError: {
      message: joinTexts(before?.message, message),
      stack: joinTexts(before?.stack ?? '', message),
    },
  };
}
