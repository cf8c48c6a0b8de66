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

/** Everything about one load of one file. */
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

/** Follows each load in a process that may become a template. */
export interface LoadWatcher {
  /** Jest is about to make the environment, with this context. Returns the one to use in its place. */
  onContext(context: EnvironmentContext): EnvironmentContext;
  /** The sandbox exists, and no module has run in it yet. */
  onSandbox(sandbox: typeof globalThis): void;
  /** Code in the sandbox has read or changed this environment variable. */
  onVariable(name: string): void;
  /** This module is about to run in the sandbox. `code` is its source after any transform. */
  onModule(file: string, code: string): void;
  /** Circus is about to start, and to load `setupFilesAfterEnv` and the test file. */
  onCircus(parts: CircusParts): void;
  /** Jest's runner has given this result for the file. */
  onResult(result: TestResult): void;
}

/** What a watcher may know and say of Jest's snapshot state. */
export interface Snapshots {
  /** Called once circus has made the state, which is before `setupFilesAfterEnv` run. */
  onMade?: () => void;
  /** Call this after filling the state from another snapshot file. */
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
