import type { Variables } from '../system/variables';
import type { CodeIndex } from './code-cache';
import type { Refusal, Stage } from './events';
import type { JobMessage } from './job';

export const TEMPLATE_FLAGS = [
  // V8's background work is turned off, since a fork would copy that work half done.
  '--single-threaded',
  '--v8-pool-size=1',
  // A large old space keeps a full garbage collection from falling due in the template, and so running in every fork.
  '--initial-old-space-size=192',
];

export interface ForkRequest {
  /** The fork's environment variables, which replace the template's. */
  variables: Variables;
  /** The fork's process tree tag, by which the fork's subprocesses are found. A fork of an early template adds it to its variables. */
  tag: string;
  /** The job that the fork is to load. It is absent if the template has already loaded the test file. */
  load?: LoadRequest;
}

export interface LoadRequest {
  /** The job that a fork runs. A set-up template has already applied all of it except the test files and the worker's identity. */
  job: JobMessage;
  /** An updated list of the code cache's contents, if that cache has grown since the template started. */
  code?: CodeIndex;
  /** The stages at which the fork becomes a template itself, if that is safe. */
  stops: Stage[];
  forkSafe: string[];
}

/** Words the reason why forks cannot share a load. `effect` is what the load does, such as "reads the clock". */
export function refusalAt(stage: 'set-up' | 'late', effect: string): Refusal {
  return stage === 'set-up'
    ? { stage, scope: 'set-up', reason: `its set-up ${effect}` }
    : { stage, scope: 'file', reason: `loading its file ${effect}` };
}
