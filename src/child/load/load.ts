import type { EnvironmentContext, JestEnvironment } from '@jest/environment';
import type { TestContext, TestResult } from '@jest/test-result';
import type { Circus } from '@jest/types';
import type Runtime from 'jest-runtime';
import type { Link } from '../../shared/protocol/events';
import type { JobFile, JobMessage, ProjectSetup, SelectedTest } from '../../shared/protocol/job';
import type { Handlers } from '../errors/handlers';
import type { Ownership } from '../errors/ownership';
import type { FastChild } from '../fast/fast-child';
import type { Origins } from '../process/origins';
import type { PendingWork } from '../process/pending-work';
import type { StateProbe } from '../process/state-probe';
import type { Declarations } from '../tests/declarations';
import type { RawConsole } from './console';

export type Test = Circus.TestEntry;
export type Resolver = TestContext['resolver'];

export interface Load {
  job: JobMessage;
  file: JobFile;
  project: ProjectSetup;
  link: Link;
  origins: Origins;
  ownership: Ownership;
  work: PendingWork;
  transformer: Transformed;
  fast?: FastChild;
  probe?: StateProbe;
  watcher?: LoadWatcher;
}

/** What a load has passed through Jest's transformer so far. */
export interface Transformed {
  modules: Set<string>;
  /** The transformed code of the project's own modules, by their paths. */
  codes: Map<string, string>;
  snapshotLibraries: Set<string>;
  environmentFile?: string;
  /** Whether the test file has begun to load, which ends the set-up. */
  hasTestFile: boolean;
  /** Whether any module of this load mentions `expectExit`. Only a fresh process checks. */
  namesExpectExit: boolean;
  /** The milliseconds for which this load has been blocked on the compiler. */
  waited: number;
}

/** A load while circus runs. It holds the sandbox, and is dropped afterwards, or `--detectLeaks` would see a leak. */
export interface CircusLoad extends Load {
  runtime: Runtime;
  environment: JestEnvironment;
  sandbox: typeof globalThis;
  declarations: Declarations;
  /** The job's tests, once the parent has selected them, and those of them that are running. */
  selected: Map<Test, SelectedTest>;
  running: Map<Test, SelectedTest>;
  /** Only a fresh process has a raw console, and passes events to the handlers on `process`. */
  console?: RawConsole;
  handlers?: Handlers;
}

export interface LoadWatcher {
  /** Runs before Jest makes the environment. Returns the context that the environment gets. */
  onContext(context: EnvironmentContext): EnvironmentContext;
  onSandbox(sandbox: typeof globalThis): void;
  /** This function outlives the sandbox. Made beside it, it would hold the console, and `--detectLeaks` would see a leak. */
  onVariable: (name: string) => void;
  onModule(file: string, code: string): void;
  /** Runs before circus starts, and so before `setupFilesAfterEnv` and the test file load. */
  onCircus(parts: CircusParts): void;
  onResult(result: TestResult): void;
}

export interface Snapshots {
  /** Runs once circus has made the snapshot state, which is before `setupFilesAfterEnv` run. */
  onMade?: () => void;
  onReplaced(): void;
}

export type CircusParts = CircusLoad & { snapshots: Snapshots };
