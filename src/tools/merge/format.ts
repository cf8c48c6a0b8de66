// A results file is lines of JSON: a header, the project's digests, a line for each test file, the coverage, and an end.
import * as v from '@badrap/valita';
import type { TestResult } from '@jest/test-result';
import type { Config } from '@jest/types';
import { FILE_RECORD, TEXTS } from '../../run/rerun/file-record';
import { decodeText } from '../../shared/options/text-file';
import type { Coverage } from '../../shared/protocol/events';
import type { Script } from '../../shared/protocol/move';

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

/** Accepts any object as one of Jest's own, whose fields differ between versions of Jest and between runners. */
function jests<T>(fields: Record<string, v.Type> = {}): v.Type<T> {
  return v.object(fields).rest(v.unknown()) as unknown as v.Type<T>;
}

const DIGEST = v.string().nullable();
/** A path from the shard's `rootDir`, with forward slashes, and that file's digest. */
const FILE_DIGEST = v.tuple([v.string(), DIGEST]);
/** Another Jest runner, such as a linter, may give no duration. */
const DURATION = v.unknown().map((it) => Number(it) || 0);
const IGNORED = v.unknown().map(() => undefined);
const FAILURE = v.object({ failureMessages: TEXTS, failureDetails: v.array(v.unknown()) });

/** The first line of a results file. */
export const HEADER = v.object({
  shard: v.object({ index: v.number(), count: v.number() }),
  /** The facts on which all the results files of a run must agree. */
  run: v.object({
    jest: v.string().optional(),
    commit: v.string().optional(),
    testNamePattern: v.string().optional(),
    coverage: jests<CoverageOptions>().optional(),
  }),
  /** The name of the folder that was the shard's `rootDir`. */
  rootName: v.string(),
  /** The projects in which the shard looked for tests, with their `roots` as paths from `rootDir`. */
  projects: v.array(
    v.object({
      name: v.string(),
      roots: TEXTS,
      coverage: jests<ProjectCoverageOptions>().optional(),
    }),
  ),
  updatesSnapshots: v.boolean(),
});

/** The project's files as they were before the shard started. */
const DIGESTS_LINE = v.object({
  type: v.literal('digests'),
  files: v.array(FILE_DIGEST),
  /** The files and folders of the shard's reports, which another shard in the same folder may have listed. */
  outputs: TEXTS,
});

const FILE_LINE = v.object({
  type: v.literal('file'),
  project: v.string(),
  /**
   * The modules that the test file has loaded and that the results file has not listed yet, such as built ones.
   * Before version 3, a module whose inline snapshots were rewritten has two digests: before and after.
   * `wasThere` says that the module is older than the shard, so that no test has generated it.
   */
  inputs: v.array(
    v.object({ path: v.string(), digests: v.array(DIGEST), wasThere: v.boolean().optional() }),
  ),
  timing: v.object({ duration: DURATION.optional(() => 0), groups: TEXTS }),
  flaky: v.array(v.object({ place: v.number(), failure: FAILURE, text: v.string() })),
  /**
   * The test file's tests that `--isolated-rerun` must run. A record that is not as expected counts as absent.
   * It is absent before version 3 too, and if another Jest runner ran the file.
   */
  record: v.union(FILE_RECORD, IGNORED).optional(),
  result: jests<TestResult>({ testFilePath: v.string(), testResults: v.array(jests()) }),
});

const COVERAGE_LINE = v.object({
  type: v.literal('coverage'),
  path: v.string(),
  digest: DIGEST,
  /**
   * The index of the first test file that loaded this source file. The merge
   * attaches the coverage to that test file's result.
   */
  carrier: v.number(),
  coverage: jests<Coverage['coverage']>().optional(),
  v8Coverage: v.array(jests<Script>()).optional(),
});

/** The files of one project that Jest covers and that no test of the shard has loaded. */
const UNTESTED_LINE = v.object({
  type: v.literal('untested'),
  project: v.string(),
  files: v.array(v.object({ path: v.string(), digest: v.string() })),
});

/** The changed files of a shard that ran under `--onlyChanged`, `--changedSince` or `--lastCommit`. */
const CHANGES_LINE = v.object({
  type: v.literal('changes'),
  files: TEXTS,
  /** The modules that the changed test files import, which Jest covers too. */
  sources: TEXTS,
  /** The flag by which the shard selected tests for changed files, such as `--changedSince=main`. */
  flag: v.string().optional(),
});

const END_LINE = v.object({
  type: v.literal('end'),
  /** The number of lines between the header and this end line. */
  lines: v.number(),
  planned: v.number(),
  wasInterrupted: v.boolean(),
  /** The time at which the shard began to run tests, and its duration in milliseconds. */
  time: v.object({ start: v.number(), duration: v.number() }).optional(),
  /** The shard's exit code, if it has failed. A failure of `globalTeardown`, for one, shows in no result. */
  exitCode: v.number().optional(),
  /** Whether Jest set the exit code without failing any test file, as it does for a log after teardown. */
  hasStrayFault: v.boolean().optional(),
  cause: v.union(v.literal('tests'), v.literal('snapshots'), v.literal('reporter')).optional(),
  /** The project's files that have changed while the shard ran, with their new digests. */
  rewritten: v.array(FILE_DIGEST).optional(),
});

export const LINE = v.union(
  DIGESTS_LINE,
  FILE_LINE,
  COVERAGE_LINE,
  UNTESTED_LINE,
  CHANGES_LINE,
  END_LINE,
);

export type Header = { format: typeof FORMAT; version: typeof VERSION } & ShardResults['header'];
export type FileDigest = v.Infer<typeof FILE_DIGEST>;
export type DigestsLine = v.Infer<typeof DIGESTS_LINE>;
export type FileLine = v.Infer<typeof FILE_LINE>;
export type CoverageLine = v.Infer<typeof COVERAGE_LINE>;
export type EndLine = v.Infer<typeof END_LINE>;
export type Line = v.Infer<typeof LINE>;

/** A results file of any version, in the one shape that the rest of the package knows. */
export interface ShardResults {
  name: string;
  header: v.Infer<typeof HEADER>;
  /** What the results file does not record, so that a merge must work it out from its own checkout and flags. */
  lacks: ('changed files' | 'untested files' | 'use of -u')[];
  rootDir: string;
  /** This run's Jest projects, keyed by their names in the shard's results file. */
  projects: Map<string, Config.ProjectConfig>;
  digests?: DigestsLine;
  files: FileLine[];
  coverage: CoverageLine[];
  untested: v.Infer<typeof UNTESTED_LINE>[];
  changes?: v.Infer<typeof CHANGES_LINE>;
  end: EndLine;
}
