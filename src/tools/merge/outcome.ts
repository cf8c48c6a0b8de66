// This module turns the results files into what a merge reports. The reports and the exit code both follow it.
import { withFault } from '../../results/test-result';
import { type Verdict, verdictOf } from '../../results/verdict';
import type { FileLine, ShardResults } from './format';

export interface Outcome {
  /**
   * The shards' results, with a failure added for each shard that failed
   * outside its tests, and under `flaky: "fail"` for each flaky test.
   */
  shards: ShardResults[];
  faults: Fault[];
  /** Whether the merge fails, whatever a `testResultsProcessor` says. A coverage threshold can fail it in any case. */
  hasFailed: boolean;
  failureCode: number;
  /** Whether the shards ran with `-u`, so that obsolete snapshots are no failure. */
  didUpdate: boolean;
  /** The earliest start time of any shard, and the duration of the longest shard. */
  time?: { start: number; duration: number };
}

/** A shard can fail although none of its test files has, as by an error in `globalTeardown`. */
interface Fault {
  title: string;
  message: string;
  exitCode: number;
  /**
   * The test file to which the failure is attached, since reporters show only failures of files.
   * Absent if no shard has a test.
   */
  reportedOn?: FileLine;
}

export interface MergeOptions {
  testFailureExitCode: number;
  updatesSnapshots: boolean;
  judgeFlaky: (line: FileLine, shard: ShardResults) => FileLine;
}

const CAUSES = {
  snapshots: 'Jest found obsolete snapshots. Run Jest with -u to remove them.',
  reporter: "A reporter or the testResultsProcessor failed the run. See the shard's log.",
  other:
    "The cause may be an error in globalTeardown or in the testResultsProcessor, or code that set process.exitCode. See the shard's log.",
};

export function joinShards(given: readonly ShardResults[], options: MergeOptions): Outcome {
  const faults = findFaults(given);
  const judgeFile = (line: FileLine, shard: ShardResults): FileLine => {
    const { result } = options.judgeFlaky(line, shard);
    const own = faults.filter(({ reportedOn }) => reportedOn === line);
    return { ...line, result: own.reduce(withFault, result) };
  };
  const shards = given.map((shard) => ({
    ...shard,
    files: shard.files.map((line) => judgeFile(line, shard)),
  }));
  const hasFailedShard = given.some(({ end }) => end.exitCode);
  const before = verdictOfShards(given);
  const hasFailedFlaky = verdictOfShards(shards).failedTests > before.failedTests;
  const codeOfFault = before.hasFailed || hasFailedFlaky ? undefined : faults[0]?.exitCode;
  // If a results file does not say whether snapshots were updated, an update is assumed if the merge has `-u` and no shard failed.
  const didUpdate = ({ header, lacks }: ShardResults): boolean =>
    lacks.includes('use of -u')
      ? options.updatesSnapshots && !hasFailedShard
      : header.updatesSnapshots;
  return {
    shards,
    faults,
    hasFailed: hasFailedShard || hasFailedFlaky,
    failureCode: (codeOfFault || options.testFailureExitCode) % 256 || 1,
    didUpdate: given.every(didUpdate),
    time: timeOf(given),
  };
}

/** Times a sharded run by its longest shard, since the shards' clocks may differ and one may be rerun hours later. */
function timeOf(shards: readonly ShardResults[]): Outcome['time'] {
  const times = shards.flatMap(({ end }) => end.time ?? []);
  if (times.length === 0) return undefined;
  return {
    start: Math.min(...times.map(({ start }) => start)),
    duration: Math.max(...times.map(({ duration }) => duration)),
  };
}

function findFaults(shards: readonly ShardResults[]): Fault[] {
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
