import type { Link, TimedEvent } from '../shared/protocol/events';
import type { JobMessage, ProjectSetup } from '../shared/protocol/job';
import { peakMemoryOf } from '../shared/system/peak-memory';
import { calendarTime } from '../shared/system/unmocked';
import { Ownership } from './errors/ownership';
import type { Load } from './load/load';
import { loadFile } from './load/load-file';
import { emitBeforeExit } from './process/ending';
import { findLeaks } from './process/handles';
import { Origins } from './process/origins';
import { PendingWork } from './process/pending-work';
import { StateProbe } from './process/state-probe';

const memoryUsage = process.memoryUsage.bind(process);

export interface ChildContext extends Pick<Load, 'link' | 'fast' | 'watcher'> {
  opened: () => string[];
}

export async function runJob(job: JobMessage, { opened, ...around }: ChildContext): Promise<void> {
  const given = job.isTraced ? { ...around, link: withTimes(around.link) } : around;
  const { link, fast } = given;
  const probe = job.purpose === 'probe' ? new StateProbe() : undefined;
  const origins = new Origins();
  const ownership = new Ownership(link, origins);
  const work = new PendingWork(origins);
  if (job.place === 'fresh') {
    for (const it of [origins, ownership, work]) it.start();
    ownership.catchOutsideCircus();
  }
  for (const file of job.files) {
    link.emit({ type: 'file-start' });
    ownership.file = file;
    const project = job.projects[file.project] as ProjectSetup;
    await loadFile({ ...given, job, file, project, origins, ownership, work, probe });
  }
  const leakTimeout = Math.max(...Object.values(job.projects).map((it) => it.leakTimeout));
  await emitBeforeExit(() => work.drain(leakTimeout));
  const handles = job.findLeaks ? await findLeaks(opened) : opened();
  // A fresh process keeps tracking origins and uncaught errors after its job, until it exits.
  for (const it of job.place === 'fresh' ? [work] : [origins, ownership, work]) it.stop();
  fast?.share(link);
  const peak = job.isTraced && peakMemoryOf('self');
  if (peak) link.emit({ type: 'memory', pid: process.pid, peak });
  link.emit({ type: 'job-end', handles, heapUsed: memoryUsage().heapUsed });
}

function withTimes(link: Link): Link {
  return {
    emit: (event) => link.emit({ ...event, at: calendarTime() } as TimedEvent),
    ask: (question) => link.ask(question),
  };
}
