import type { EnvironmentContext, JestEnvironment } from '@jest/environment';
import type { TestResult } from '@jest/test-result';
import type Runtime from 'jest-runtime';
import type { FastChild } from '../../fast';
import type { Link } from '../../protocol/events';
import type { JobFile, JobMessage, ProjectSetup } from '../../protocol/job';
import type { Origins } from '../process/origins';
import type { PendingWork } from '../process/pending-work';
import type { StateProbe } from '../process/state-probe';
import type { Ownership } from './ownership';

/** A load is one loading of one test file in one process. */
export interface Load {
  job: JobMessage;
  file: JobFile;
  project: ProjectSetup;
  link: Link;
  origins: Origins;
  ownership: Ownership;
  work: PendingWork;
  fast?: FastChild;
  probe?: StateProbe;
  watcher?: LoadWatcher;
}

/** The callbacks that follow each load in a process that may become a template. */
export interface LoadWatcher {
  /** Runs before Jest makes the environment. Returns the context that the environment gets. */
  onContext(context: EnvironmentContext): EnvironmentContext;
  /** Runs once the sandbox exists, before any module has run in it. */
  onSandbox(sandbox: typeof globalThis): void;
  /** Runs when code in the sandbox reads or changes an environment variable. */
  onVariable(name: string): void;
  /** Runs before a module runs in the sandbox. `code` is the module's source after any transform. */
  onModule(file: string, code: string): void;
  /** Runs before circus starts, and loads `setupFilesAfterEnv` and the test file. */
  onCircus(parts: CircusParts): void;
  /** Runs when Jest's runner has given its result for the file. */
  onResult(result: TestResult): void;
}

/** The access that a `LoadWatcher` has to Jest's snapshot state. */
export interface Snapshots {
  /** Runs once circus has made the snapshot state, which is before `setupFilesAfterEnv` run. */
  onMade?: () => void;
  /** Call this after filling the snapshot state from another snapshot file. */
  onReplaced(): void;
}

export interface CircusParts {
  load: Load;
  runtime: Runtime;
  environment: JestEnvironment;
  /** The project's own modules that the load has used so far. */
  modules: ReadonlySet<string>;
  snapshots: Snapshots;
}
