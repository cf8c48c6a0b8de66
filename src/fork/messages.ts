import type { Boot, JobMessage } from '../protocol/job';
import type { Variables } from '../system/variables';

export const TEMPLATE_FLAGS = [
  // A fork must not catch V8 at work in the background.
  '--single-threaded',
  '--v8-pool-size=1',
  // A full collection that was due in the template would be made again in every fork.
  '--initial-old-space-size=192',
];

/** The first that a fork reads from its channel. */
export interface Birth {
  /** Its own, in place of its template's. */
  variables: Variables;
  /** Added to its template's, so that its subprocesses are known for its own. */
  tag: string;
  /** For a fork of an early template. */
  early?: {
    job: JobMessage;
    /** Present if the code cache has grown. */
    boot?: Boot;
    /** Whether to become a late template, if that is safe once the file has loaded. */
    mayStop: boolean;
  };
}
