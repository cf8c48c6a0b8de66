import type { TestFile } from '../plan/test-file';
import type { JobMessage, Purpose } from '../shared/protocol/job';
import { isOneOf } from '../shared/system/lists';
import type { Job } from './job';
import type { Resources } from './resources';

type Traits = Pick<JobMessage, 'identity' | 'place' | 'transformer' | 'findLeaks'>;

export function toMessage({ parts, trial }: Job, resources: Resources, traits: Traits): JobMessage {
  const { run, changes, compiler, wouldRunInBand } = resources;

  const files = parts.map(({ file }) => file);
  const maySplit = ({ mayHaveMarks, project }: TestFile): boolean =>
    traits.place !== 'in band' &&
    (mayHaveMarks || isOneOf(project.settings.isolate, 'test', 'describe'));
  return {
    ...traits,
    globalConfig: run.globalConfig,
    changes,
    projects: Object.fromEntries(files.map(({ project }) => [project.id, project.setup])),
    files: files.map((file, place) => ({
      project: file.project.id,
      path: file.path,
      name: file.name,
      first: !file.isDiscovered,
      mayBePartial: file.isDiscovered || maySplit(file),
      // A file's cached transforms are sent only for its first load in a job, since the process keeps them.
      transforms:
        traits.transformer === 'compiler' && files.indexOf(file) === place
          ? compiler.recall(file)
          : [],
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

function graceOf(files: TestFile[], { run, wouldRunInBand }: Resources): number {
  const { forceExit, openHandlesTimeout, workerGracefulExitTimeout = 500 } = run.globalConfig;
  return Math.max(
    workerGracefulExitTimeout,
    // In band, stock Jest waits `openHandlesTimeout` for late work before it warns, so a worker gets that long to exit.
    wouldRunInBand && !forceExit ? openHandlesTimeout : 0,
    ...files.map(({ project }) => project.settings.leakTimeout),
  );
}
