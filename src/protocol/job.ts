import type { Config } from '@jest/types';
import type { Variables } from '../system/variables';
import type { CodeIndex } from './code-cache';
import type { Transform, TransformAnswer, TransformRequest } from './transform';

/** The entry files of the running Jest's packages, by package name. */
export type JestPaths = Record<string, string>;

/** How a fresh process differs from one of Jest's workers. */
export interface Launch {
  execPath?: string;
  execArgv: readonly string[];
  env: Variables;
}

/** What a child needs before its first job. */
export interface Boot {
  jest: JestPaths;
  /** Absent if the caches and shortcuts are off. `warmUp` lists modules to load at once. */
  fast?: { code?: CodeIndex; warmUp?: string[] };
  /** Whether the first addon brings the handler that tells where a crash happens. */
  crashStacks: boolean;
  /** The process removes these variables, which it could not be started without. */
  removed?: string[];
}

/** All that the parent can call in a process of jest-worker's. */
export interface WorkerMethods {
  runJob: (job: JobMessage) => Promise<void>;
  compile: (config: Config.ProjectConfig, request: TransformRequest) => Promise<TransformAnswer>;
}

/** A job as its process gets it. Which tests run is settled as each file declares its tree. */
export interface JobMessage {
  globalConfig: Config.GlobalConfig;
  changedFiles?: string[];
  sourcesRelatedToTestsInChangedFiles?: string[];
  projects: Record<string, ProjectSetup>;
  files: JobFile[];
  identity: Variables;
  /** Whether to get transformed code from the parent, and never load a transformer. */
  asksForTransforms: boolean;
  /** Whether `console` calls go to the parent as they are made. */
  sendsLogs: boolean;
  /** On another machine than Jest: send the events of a host, and have each test's start confirmed. */
  isRemote?: boolean;
  /** Whether to ignore `jest.retryTimes`. */
  forbidsRetries?: boolean;
  /** Whether raw output is pinned to tests. */
  flushesOutput?: boolean;
  /** Whether the run ends with the code that Jest leaves in `process.exitCode`, as it would in band. */
  keepsExitCode: boolean;
  /** Milliseconds that stock Jest's process would live on, for work that its last file has left. */
  grace: number;
  /** Whether tests get the real `process.env` and real signal handlers. */
  realProcess?: boolean;
  /** A trial or replay, whose snapshots no writer will see. */
  isTrial: boolean;
  /** Whether to remember shared state from the start, for a test with `probe`. */
  probing?: boolean;
  /** Whether to give each event its time, and to tell the peak memory. */
  isTraced?: boolean;
  /** Whether to list the handles that are still open at the end. */
  findLeaks?: boolean;
}

export interface ProjectSetup {
  config: Config.ProjectConfig;
  moduleMap: unknown;
  /** On a host: the manual mocks of Jest's machine, each with the place where this one should have it. */
  expectedMocks?: [name: string, file: string][];
  leakTimeout: number;
}

export interface JobFile {
  project: string;
  path: string;
  /** From the project's root. */
  name: string;
  /** The first load of a file also reports where each test is declared. */
  first: boolean;
  /** A guess at whether other processes will run some of its tests. */
  mayBePartial: boolean;
  /** What earlier loads of this file asked the compiler for. */
  transforms: Transform[];
}

/** The parent's answer to a file's tree. */
export interface Selection {
  tests: SelectedTest[];
  /** Run `tests` in the order given, not in the file's. */
  exact?: boolean;
  /** The tests that must each get a result from a process. */
  wanted: number[];
  budget?: Budget;
  /** Whether other processes load the file too, so that hooks here may not undo what loading did. */
  isSplit?: boolean;
  /** Whether any of the tests has a mark, beyond what `--isolated` or `groupBy` gives it. */
  isMarked?: boolean;
  /** What `ps` should show from here on. */
  title?: string;
  /** Hooks to leave out, by their place in the file. */
  withoutHooks?: number[];
}

/** A group's time, in milliseconds. */
export interface Budget {
  length: number;
  /** By the group's earlier processes. */
  spent: number;
}

export interface SelectedTest {
  /** What events call this test. */
  id: number;
  /** Its place in the tree of this load. */
  index: number;
  /** The titles that the first load gave it, if its row has another place in this load. */
  titles?: string[];
  /** A skipped or todo test of another group: report it, but run no hook for it. */
  passive?: boolean;
  /** Replaces Jest's default timeout. */
  timeout?: number;
  /** Applied around the test, when there is no process to start with it. */
  env?: Variables;
  /** An earlier test of the same name ran elsewhere, so its snapshot keys are not known here. */
  deferSnapshots?: boolean;
  /** Run its hooks around an empty body. */
  hollow?: boolean;
  /** Report how shared state has changed by the time it starts. */
  probe?: boolean;
}
