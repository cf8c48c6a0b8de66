import type { AggregatedResult } from '@jest/test-result';
import { jestPackage } from '../../shared/jest/packages';
import { currentMerge } from './current';

type Processor = (results: AggregatedResult) => AggregatedResult | Promise<AggregatedResult>;

/** Runs the project's `testResultsProcessor`, and then applies the merge's outcome before `--json` and the exit code. */
export default async function processResults(results: AggregatedResult): Promise<AggregatedResult> {
  const { given, outcome } = currentMerge();
  const { requireOrImportModule } = jestPackage('jest-util');
  const own = given.testResultsProcessor;
  const processed = own ? await (await requireOrImportModule<Processor>(own))(results) : results;
  return {
    ...processed,
    success: processed.success && !outcome.hasFailed,
    startTime: outcome.time?.start ?? processed.startTime,
  };
}
