import type { Stage } from '../protocol/events';
import type { Boot, JobMessage } from '../protocol/job';
import type { Variables } from '../system/variables';

export const TEMPLATE_FLAGS = [
  // A fork must not catch V8 at work in the background.
  '--single-threaded',
  '--v8-pool-size=1',
  // A large old space avoids a full collection that would be due in the template, and so be made again in every fork.
  '--initial-old-space-size=192',
];

/** The first message that a fork reads from its channel. */
export interface ForkRequest {
  /** The fork's environment variables, which replace the template's. */
  variables: Variables;
  /** The fork adds this tag to its template's, so that its subprocesses can be told from those of other forks. */
  tag: string;
  /** The job that the fork is to load. It is absent for a fork of a late template, whose file has loaded. */
  load?: LoadRequest;
}

export interface LoadRequest {
  /** A fork of a set-up template takes only the files and the identity from this job. */
  job: JobMessage;
  /** A new index of the code cache, if that cache has grown since the template started. */
  boot?: Boot;
  /** The stages at which the fork becomes a template itself, if that is safe. */
  stops: Stage[];
  forkSafe: string[];
}
