import type { Config } from '@jest/types';
import type { Variables } from '../system/variables';
import type { Cases } from './cases';
import type { CodeIndex } from './code-cache';
import type { Durations, SecondTiming } from './gaps';
import type { Transform, TransformAnswer, TransformRequest } from './transform';

export type JestPaths = Record<string, string>;

/** The executable, flags and variables by which a fresh process differs from one of Jest's workers. */
export interface Launch {
  execPath?: string;
  execArgv: readonly string[];
  env: Variables;
}

export interface Boot {
  jest: JestPaths;
  jestVersion?: string;
  /** Absent if caching is off. */
  fast?: { code?: CodeIndex };
  /** The modules that the child loads while it waits for its job. */
  warmUp?: string[];
  crashStacks: boolean;
  /** The variables that the child must remove itself, because Windows adds them to every new process. */
  removed?: string[];
}

export interface WorkerMethods {
  runJob: (job: JobMessage) => Promise<void>;
  compile: (config: Config.ProjectConfig, request: TransformRequest) => Promise<TransformAnswer>;
}

/**
 * The kind of process that runs a job.
 *
 * | Place     | Logs and death  | Output is kept for each test | `process.env` and signals |
 * | --------- | --------------- | ---------------------------- | ------------------------- |
 * | in band   | as in Jest      | no                           | a sandbox's copy          |
 * | worker    | sent as events  | no                           | a sandbox's copy          |
 * | imitation | sent as events  | yes                          | a sandbox's copy          |
 * | fresh     | sent as events  | yes                          | the real ones             |
 *
 * An imitation is a fresh process in which a trial's tests see what they would see in a shared worker.
 */
export type Place = 'in band' | 'worker' | 'imitation' | 'fresh';

/**
 * The reason why a job runs. A repetition gets no retries. The parent neither checks nor writes the snapshots of
 * a trial, or of a probe, which is a trial that tracks shared state to report the changes that a victim meets.
 */
export type Purpose = 'results' | 'repetition' | 'trial' | 'probe';

/** A job in the form that its process gets. The tests to run are chosen later, as each file declares them. */
export interface JobMessage {
  globalConfig: Config.GlobalConfig;
  changes: ChangeLists;
  projects: Record<string, ProjectSetup>;
  files: JobFile[];
  identity: Variables;
  place: Place;
  purpose: Purpose;
  /** Whether the child loads a transformer of its own, or gets transformed code from the parent's compiler. */
  transformer: 'own' | 'compiler';
  /** Whether the child runs on a host. It then sends `HostEvent`s, and waits for Jest's process to confirm each test's start. */
  isRemote?: boolean;

  /** Whether the run ends with the code that Jest leaves in `process.exitCode`, as it would in band. */
  keepsExitCode: boolean;
  /** The milliseconds that late work gets after teardown: at least as long as stock Jest's process would live on. */
  grace: number;

  isTraced?: boolean;
  findLeaks?: boolean;
}

export const isInChild = ({ place }: JobMessage): boolean => place !== 'in band';
export const hasOwnProcess = ({ place }: JobMessage): boolean =>
  place === 'fresh' || place === 'imitation';
export const isTrial = ({ purpose }: JobMessage): boolean =>
  purpose === 'trial' || purpose === 'probe';

/** The changed files under `--onlyChanged`, and the sources that the changed test files import. */
export type ChangeLists = Partial<Record<'files' | 'sources', string[]>>;

export interface ProjectSetup {
  config: Config.ProjectConfig;
  moduleMap: unknown;
  /** On a host, the manual mocks of Jest's machine, each with the path where the host should have it. */
  expectedMocks?: [name: string, file: string][];
  leakTimeout: number;
  /** The time that every gap counts as lasting. A user who raises `leakTimeout` says that late work needs that long. */
  leastGap: number;
}

export interface JobFile {
  project: string;
  path: string;
  name: string;
  /** Whether this is the file's first load, which also reports where each test is declared. */
  first: boolean;
  /** A guess at whether other processes will run some of the file's tests. */
  mayBePartial: boolean;
  /** The transformed modules that earlier loads of the file have asked for. */
  transforms: Transform[];
}

export interface Selection {
  tests: SelectedTest[];
  /** Whether `tests` run in the order given, and not in the file's order. */
  exact?: boolean;
  /** The ids of the tests that must each get a result from a process. */
  wanted: number[];
  budget?: Budget;
  /**
   * Whether other processes run some of the file's tests.
   * If so, an `afterAll` that closes what the file opens may be skipped here.
   */
  isSplit?: boolean;
  /** Whether any of the tests has a mark in the source, and not only from `--isolated` or `groupBy`. */
  isMarked?: boolean;
  /** The times of the file's tests and hooks that have run already, in any process. */
  durations?: Durations;
  /** Present if the tests have run before, and `durations` is complete. */
  secondRun?: SecondTiming;
  /** The data that the first load's cases had, which the load checks before it runs only some of them. */
  cases?: Cases[];
  title?: string;
  withoutHooks?: number[];
}

/** A group's time limit, in milliseconds. */
export interface Budget {
  length: number;
  /** The time that the group's earlier processes have used. */
  spent: number;
}

export interface SelectedTest {
  id: number;
  index: number;
  /** The test's titles in the first load, if its row of `.each` has another position in this load. */
  titles?: string[];
  /** Whether the test is another group's skipped or todo test, which is reported but gets no hooks. */
  reportOnly?: boolean;
  /** The mark's timeout, which replaces Jest's default timeout. */
  timeout?: number;
  /** The environment variables to set while the test runs, if its process was not started with them. */
  env?: Variables;
  /** Whether the parent must check this test's snapshots, as it alone knows how many a same-named test in another process took. */
  deferSnapshots?: boolean;
  emptyBody?: boolean;
  probe?: boolean;
}
