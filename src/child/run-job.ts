import type { Link } from '../protocol/events';
import type { JobMessage, ProjectSetup } from '../protocol/job';
import { toPlainError } from '../protocol/plain';
import type { Load } from './jest/load';
import { loadFile } from './jest/load-file';
import { emitBeforeExit } from './process/ending';
import { findLeaks } from './process/handles';
import { PendingWork } from './process/pending-work';
import { StateProbe } from './process/state-probe';

const memoryUsage = process.memoryUsage.bind(process);

/** What a process brings to each of its jobs. `opened` lists the handles that jobs have left open in it. */
export interface Surroundings extends Pick<Load, 'link' | 'fast' | 'onSandbox'> {
  opened: () => string[];
}

/** Runs a job's files in this process, reporting through `link`. */
export async function runJob(job: JobMessage, { opened, ...given }: Surroundings): Promise<void> {
  const { link, fast } = given;
  const probe = job.probing ? new StateProbe() : undefined;
  const work = new PendingWork();
  if (job.realProcess) {
    work.start();
    catchErrorsOutsideCircus(link, work);
  }
  for (const file of job.files) {
    link.emit({ type: 'file-start' });
    const project = job.projects[file.project] as ProjectSetup;
    await loadFile({ ...given, job, file, project, work, probe });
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
