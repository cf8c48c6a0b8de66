import type { FastChild } from '../fast';
import type { Link } from '../protocol/events';
import type { JobMessage, ProjectSetup } from '../protocol/job';
import { toPlainError } from '../protocol/plain';
import { loadFile } from './jest/load-file';
import { emitBeforeExit } from './process/ending';
import { findLeaks } from './process/handles';
import { PendingWork } from './process/pending-work';
import { StateProbe } from './process/state-probe';

const memoryUsage = process.memoryUsage.bind(process);

/** What a process brings to each of its jobs. `opened` lists the handles that jobs have left open in it. */
export interface Surroundings {
  link: Link;
  opened: () => string[];
  fast?: FastChild;
}

/** Runs a job's files in this process, reporting through `link`. */
export async function runJob(job: JobMessage, { link, opened, fast }: Surroundings): Promise<void> {
  const probe = job.probing ? new StateProbe() : undefined;
  const work = new PendingWork();
  if (job.realProcess) {
    work.start();
    catchErrorsOutsideCircus(link, work);
  }
  for (const file of job.files) {
    link.emit({ type: 'file-start' });
    const project = job.projects[file.project] as ProjectSetup;
    await loadFile({ job, file, project, link, work, fast, probe });
  }
  if (emitBeforeExit(() => link.emit({ type: 'exiting' })))
    await work.settle(Math.max(...Object.values(job.projects).map((it) => it.leakTimeout)));
  const handles = job.findLeaks ? await findLeaks(opened) : opened();
  work.stop();
  fast?.share(link);
  link.emit({ type: 'job-end', handles, heapUsed: memoryUsage().heapUsed });
}

/** Circus sets this listener aside while it runs. */
function catchErrorsOutsideCircus(link: Link, work: PendingWork): void {
  process.on('uncaughtException', (error) => {
    // What an environment's teardown leaves is cut off, so it fails nothing by coming a little early.
    if (work.isInTeardownWork || process.listenerCount('uncaughtException') > 1) return;
    link.emit({ type: 'late-error', error: toPlainError(error) });
  });
}
