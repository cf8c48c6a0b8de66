import { unpackScript } from '../../results/v8-maps';
import type { Death } from '../../shared/protocol/death';
import type { Selection } from '../../shared/protocol/job';
import { mapNonEmpty } from '../../shared/system/lists';
import type { Job, JobResult } from '../job';
import type { Recorder } from '../recorder';
import type { RunState } from '../resources';
import type { JobEnd } from '../supervise/supervisor';
import type { Connection } from './connection';
import type { JobUpdate, RemoteJob } from './messages';
import { valueOf } from './setup';

export type Ending = JobEnd & Pick<JobResult, 'idleDeath'>;

let lastId = 0;

/** Runs a job on a host, and records its events. Resolves with `undefined` if the host is lost before the job ends. */
export function runRemotely(
  link: Connection,
  recorder: Recorder,
  slot: number,
): Promise<Ending | undefined> {
  const id = ++lastId;
  const { cacheDirectory } = recorder.part.file.project.config;
  link.send({ type: 'job', id, job: describe(recorder.job, slot) });
  return listen<Ending>(link, id, (update) => {
    switch (update.type) {
      case 'event': {
        const { event } = update;
        if (event.type === 'unset-variable')
          return void warnOfVariable(event.name, recorder.resources.run);
        if (event.type === 'coverage')
          event.coverage.v8Coverage &&= event.coverage.v8Coverage.map((it) =>
            unpackScript(it, cacheDirectory),
          );
        return void recorder.record(event);
      }
      case 'output': {
        const stream = update.stream && (update.stream === 'stdout' ? 'stdout' : 'stderr');
        return void recorder.addOutput(stream, Buffer.from(update.data, 'base64'));
      }
      case 'ask': {
        const value = recorder.answer(update.question);
        const tests = update.question.type === 'select' ? (value as Selection).tests : [];
        const names = tests.map(({ id }): [number, string] => [id, recorder.nameOf(id)]);
        return void link.send({ type: 'answer', id, value, names });
      }
      case 'end':
        return { ...update, idleDeath: update.mayDieIdle ? awaitIdleDeath(link, id) : undefined };
    }
  });
}

/**
 * Waits to learn whether a host's worker dies after its job.
 * Losing the host counts as a death, since late work may have failed.
 */
async function awaitIdleDeath(link: Connection, id: number): Promise<Death | undefined> {
  const update = await listen(link, id, (it) => (it.type === 'idle-death' ? it : undefined));
  if (update) return update.death;
  return { cause: { kind: 'host-lost', what: link.loss?.what ?? '', isLast: false }, frames: [] };
}

function warnOfVariable(name: string, run: RunState): void {
  if (valueOf(name) === undefined) return;
  run.warnings.once(
    `A test on a host read the variable ${name}, which is set here and not there. To send it, add it to the hostEnv setting.`,
  );
}

function listen<T>(
  link: Connection,
  id: number,
  hear: (update: JobUpdate) => T | undefined,
): Promise<T | undefined> {
  return new Promise((resolve) => {
    const finish = (outcome?: T): void => {
      link.off('update', onUpdate).off('lost', onLost);
      resolve(outcome);
    };
    const onLost = (): void => finish();
    const onUpdate = (update: JobUpdate): void => {
      const outcome = update.id === id ? hear(update) : undefined;
      if (outcome) finish(outcome);
    };
    if (link.loss) finish();
    else link.on('update', onUpdate).on('lost', onLost);
  });
}

function describe({ executor, parts, group, attempt, trial }: Job, slot: number): RemoteJob {
  return {
    isolates: executor.isolates,
    slot,
    attempt,
    trial,
    group: group && { name: group.name, mark: group.mark },
    parts: mapNonEmpty(parts, ({ file, tests }) => {
      const { path, fileMark, environment, mayHaveMarks, isDiscovered } = file;
      const project = file.project.id;
      return { path, project, tests, fileMark, environment, mayHaveMarks, isDiscovered };
    }),
  };
}
