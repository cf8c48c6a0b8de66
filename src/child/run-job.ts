import { loadFile } from './jest/load-file';
import type { Link } from '../protocol/events';
import type { Job } from '../protocol/job';
import { toPlainError } from '../protocol/plain';
import type { CodeCache } from '../fast/code-cache';
import { findLeaks, watchHandles } from './process/handles';
import { PendingWork } from './process/pending-work';
import { StateProbe } from './process/state-probe';

const memoryUsage = process.memoryUsage.bind(process);
let sinceStart: (() => string[]) | undefined;

/** Runs a job's files in this process, reporting through `link`. */
export async function runJob(job: Job, link: Link, cache?: CodeCache): Promise<void> {
  // A shared worker tells of all that is open in it, from this file or an earlier one.
  const opened = job.host === 'shared' ? (sinceStart ??= watchHandles()) : watchHandles();
  const probe = job.probing ? new StateProbe() : undefined;
  const work = new PendingWork();
  if (job.realProcess) {
    work.start();
    catchErrorsOutsideCircus(link, work);
  }
  for (const file of job.files) {
    link.emit({ type: 'file-start' });
    await loadFile({ job, file, link, work, cache, probe });
  }
  const handles = job.findLeaks ? await findLeaks(opened) : opened();
  work.stop();
  cache?.share((code) => link.emit({ type: 'code', code }));
  const heapUsed = job.host === 'shared' ? memoryUsage().heapUsed : 0;
  link.emit({ type: 'job-end', handles, heapUsed, exitCode: Number(process.exitCode ?? 0) });
}

/** Circus sets this listener aside while it runs. */
function catchErrorsOutsideCircus(link: Link, work: PendingWork): void {
  process.on('uncaughtException', (error) => {
    // What an environment's teardown leaves is cut off, so it fails nothing by coming a little early.
    if (work.isInTeardownWork || process.listenerCount('uncaughtException') > 1) return;
    link.emit({ type: 'late-error', error: toPlainError(error) });
  });
}
