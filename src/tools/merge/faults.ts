// A shard can fail although none of its test files has, as by an error in `globalTeardown`.
import { type Verdict, verdictOf } from '../../results/verdict';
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
    if (!exitCode || verdictOfShards([{ files }]).hasFailed) return [];
    const advice = CAUSES[cause === 'snapshots' || cause === 'reporter' ? cause : 'other'];
    return {
      title: `Shard ${shard.index}/${shard.count} failed outside its tests`,
      message: `The shard that wrote ${name} exited with ${exitCode}, for an error outside its tests.\n${advice}`,
      exitCode,
      reportedOn: files.findLast(hasTests) ?? anyFile,
    };
  });
}

export function verdictOfShards(shards: readonly Pick<ShardResults, 'files'>[]): Verdict {
  return verdictOf(shards.flatMap(({ files }) => files.map(({ result }) => result)));
}
