import type { EnvironmentContext, JestEnvironment } from '@jest/environment';
import type { TestResult } from '@jest/test-result';
import type Runtime from 'jest-runtime';
import type { Link } from '../../shared/protocol/events';
import type { JobFile, JobMessage, ProjectSetup } from '../../shared/protocol/job';
import type { Ownership } from '../errors/ownership';
import type { FastChild } from '../fast/fast-child';
import type { Origins } from '../process/origins';
import type { PendingWork } from '../process/pending-work';
import type { StateProbe } from '../process/state-probe';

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
  /** Set once the tests are selected. The failures of such a load have yet to be confirmed, so it sets no exit code. */
  isGuess?: boolean;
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

export interface CircusParts {
  load: Load;
  runtime: Runtime;
  environment: JestEnvironment;
  modules: ReadonlySet<string>;
  snapshots: Snapshots;
}
