import { loadFile } from '../jest/child/load-file';
import type { Link } from '../protocol/events';
import type { Job } from '../protocol/job';
import type { CodeCache } from './code-cache';
import { watchHandles } from './handles';
import { StateProbe } from './state-probe';

const memoryUsage = process.memoryUsage.bind(process);

/** Runs a job's files in this process, reporting through `link`. */
export async function runJob(job: Job, link: Link, cache?: CodeCache): Promise<void> {
  const findHandles = job.findLeaks ? watchHandles() : undefined;
  const probe = job.probing ? new StateProbe() : undefined;
  for (const file of job.files) {
    link.emit({ type: 'file-start' });
    await loadFile({ job, file, link, probe });
  }
  const handles = (await findHandles?.()) ?? [];
  cache?.share((gift) => link.emit({ type: 'code', gift }));
  const heapUsed = job.host === 'shared' ? memoryUsage().heapUsed : 0;
  link.emit({ type: 'job-end', handles, heapUsed });
}
