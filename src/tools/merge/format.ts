// A results file is lines of JSON: a header, the project's digests, a line for each test file, the coverage, and an end.
import type { TestResult } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { FlakyTest } from '../../results/retries';
import type { FileRecord } from '../../run/rerun/file-record';
import type { Timing } from '../../run/timings';
import { decodeText } from '../../shared/options/text-file';
import type { Coverage } from '../../shared/protocol/events';

export const FORMAT = 'jest-isolated results';
export const VERSION = 3;

const OPENING = `{"format":${JSON.stringify(FORMAT)}`;

export function isResultsFile(bytes: Buffer): boolean {
  return decodeText(bytes.subarray(0, OPENING.length + 3)).startsWith(OPENING);
}

/** This placeholder stands for the shard's `rootDir` in stored paths. No real path has a NUL. */
export const ROOT = '\0root';

export type CoverageOptions = Pick<
  Config.GlobalConfig,
  'coverageProvider' | 'collectCoverageFrom' | 'coverageThreshold'
>;

export type ProjectCoverageOptions = Pick<
  Config.ProjectConfig,
  'coveragePathIgnorePatterns' | 'forceCoverageMatch'
>;

/** The first line of a results file. Version 1 of the format lacks the fields after `run`. */
export interface Header {
  format: typeof FORMAT;
  version: 1 | 2 | typeof VERSION;
  shard: { index: number; count: number };
  /** The facts on which all the results files of a run must agree. */
  run: {
    jest?: string;
    commit?: string;
    testNamePattern?: string;
    coverage?: CoverageOptions;
  };
  /** The name of the folder that was the shard's `rootDir`. */
  rootName?: string;
  /** The projects in which the shard looked for tests, with their `roots` as paths from `rootDir`. */
  projects?: { name: string; roots: string[]; coverage?: ProjectCoverageOptions }[];
  updatesSnapshots?: boolean;
}

/** `name` is a path from the shard's `rootDir`, with forward slashes. */
export type FileDigest = [name: string, digest: string | null];

/** The project's files as they were before the shard started. */
export interface DigestsLine {
  type: 'digests';
  files: FileDigest[];
  /** The files and folders of the shard's reports, which another shard in the same folder may have listed. */
  outputs: string[];
}

export interface FileLine {
  type: 'file';
  project: string;
  /**
   * The modules that the test file has loaded and that the results file has not listed yet, such as built ones.
   * Before version 3, a module whose inline snapshots were rewritten has two digests: before and after.
   * `wasThere` says that the module is older than the shard, so that no test has generated it.
   */
  inputs: { path: string; digests: (string | null)[]; wasThere?: boolean }[];
  timing: Timing;
  flaky: FlakyTest[];
  /**
   * The test file's tests that `--isolated-rerun` must run.
   * It is absent before version 3, and if another Jest runner, such as a linter, ran the file.
   */
  record?: FileRecord;
  result: TestResult;
}

export interface CoverageLine extends Coverage {
  type: 'coverage';
  path: string;
  digest: string | null;
  /**
   * The index of the first test file that loaded this source file. The merge
   * attaches the coverage to that test file's result.
   */
  carrier: number;
}

/** The files of one project that Jest covers and that no test of the shard has loaded. */
export interface UntestedLine {
  type: 'untested';
  project: string;
  files: { path: string; digest: string }[];
}

/** The changed files of a shard that ran under `--onlyChanged`, `--changedSince` or `--lastCommit`. */
export interface ChangesLine {
  type: 'changes';
  files: string[];
  /** The modules that the changed test files import, which Jest covers too. */
  sources: string[];
  /** The flag by which the shard selected tests for changed files, such as `--changedSince=main`. */
  flag: string;
}

export interface EndLine {
  type: 'end';
  /** The number of lines between the header and this end line. */
  lines: number;
  planned: number;
  wasInterrupted: boolean;
  /** The time at which the shard began to run tests, and its duration in milliseconds. */
  time?: { start: number; duration: number };
  /** The shard's exit code, if it has failed. A failure of `globalTeardown`, for one, shows in no result. */
  exitCode?: number;
  /** Whether Jest set the exit code without failing any test file, as it does for a log after teardown. */
  hasStrayFault?: true;
  cause?: 'tests' | 'snapshots' | 'reporter';
  /** The project's files that have changed while the shard ran, with their new digests. */
  rewritten?: FileDigest[];
}

export type Line = DigestsLine | FileLine | CoverageLine | UntestedLine | ChangesLine | EndLine;

export interface ShardResults {
  name: string;
  header: Header;
  rootDir: string;
  /** This run's Jest projects, keyed by their names in the shard's results file. */
  projects: Map<string, Config.ProjectConfig>;
  digests?: DigestsLine;
  files: FileLine[];
  coverage: CoverageLine[];
  untested: UntestedLine[];
  changes?: ChangesLine;
  end: EndLine;
}
