import type { TestFile } from '../plan/test-file';
import type { JobMessage, Place, Purpose } from '../shared/protocol/job';
import { isOneOf, mapNonEmpty } from '../shared/system/lists';
import { groupNameOf, type Job } from './job';
import { identityOf, type Resources } from './resources';
import type { Slot } from './slots';

/** Describes a job to its process. A job that needs the compiler also has it warm up. */
export function toMessage(job: Job, slot: Slot, place: Place, resources: Resources): JobMessage {
  const { parts, trial, attempt } = job;
  const { run, changes, compiler, wouldRunInBand } = resources;
  const files = mapNonEmpty(parts, ({ file }) => file);
  // A worker is replaced after a file with marks, so for such a file it loads no transformer of its own.
  const isOwn =
    place === 'in band' || (place === 'worker' && !wouldRunInBand && !files[0].mayHaveMarks);
  const maySplit = ({ mayHaveMarks, project }: TestFile): boolean =>
    place !== 'in band' && (mayHaveMarks || isOneOf(project.settings.isolate, 'test', 'describe'));
  const group = place === 'fresh' ? { group: groupNameOf(job), attempt } : undefined;
  if (!isOwn) compiler.warmUp(files[0]);
  return {
    place,
    identity: identityOf(resources, slot, group),
    transformer: isOwn ? 'own' : 'compiler',
    findLeaks: group && !trial && files.some((it) => it.project.settings.leaks !== 'ignore'),
    globalConfig: run.globalConfig,
    changes,
    projects: Object.fromEntries(files.map(({ project }) => [project.id, project.setup])),
    files: files.map((file, at) => ({
      project: file.project.id,
      path: file.path,
      name: file.name,
      first: !file.isDiscovered,
      mayBePartial: file.isDiscovered || maySplit(file),
      // A file's cached transforms are sent only for its first load in a job, since the process keeps them.
      transforms: !isOwn && files.indexOf(file) === at ? compiler.recall(file) : [],
    })),
    keepsExitCode: wouldRunInBand,
    grace: graceOf(files, resources),
    purpose: purposeOf(trial, resources),
    isRemote: resources.isAgent,
    isTraced: resources.isTraced,
  };
}

function purposeOf(trial: Job['trial'], { isRepeating }: Resources): Purpose {
  if (trial) return trial.probing ? 'probe' : 'trial';
  return isRepeating ? 'repetition' : 'results';
}

function graceOf(files: readonly TestFile[], { run, wouldRunInBand }: Resources): number {
  const { forceExit, openHandlesTimeout, workerGracefulExitTimeout = 500 } = run.globalConfig;
  return Math.max(
    workerGracefulExitTimeout,
    // In band, stock Jest waits `openHandlesTimeout` for late work before it warns, so a worker gets that long to exit.
    wouldRunInBand && !forceExit ? openHandlesTimeout : 0,
    ...files.map(({ project }) => project.settings.leakTimeout),
  );
}
