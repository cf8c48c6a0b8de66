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
  /** Hears of a sandbox before any of the project's code runs in it. */
  onSandbox?: (sandbox: typeof globalThis) => void;
}
