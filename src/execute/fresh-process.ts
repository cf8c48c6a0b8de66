import { launchFor } from '../plan/group';
import type { Project } from '../plan/project';
import { warn } from '../shared/jest/warn';
import type { Message } from '../shared/protocol/events';
import type { JobMessage, Launch } from '../shared/protocol/job';
import { afterActive } from '../shared/system/clock';
import { type Executor, groupNameOf, type Job, type JobResult, type Observer } from './job';
import { toMessage } from './message';
import { Recorder } from './recorder';
import type { Resources } from './resources';
import type { Slot } from './slots';
import { Spares } from './spares';
import type { Child } from './supervise/child';
import type { JobEnd } from './supervise/supervisor';

export interface Prepared {
  job: Job;
  slot: Slot;
  observer: Observer;
  launch: Launch;
  message: JobMessage;
  recorder: Recorder;
}

export class FreshProcesses implements Executor {
  readonly isolates = true;
  protected readonly resources: Resources;
  readonly #spares?: Spares;

  constructor(resources: Resources) {
    this.resources = resources;
    this.#spares = resources.fast && new Spares(resources);
  }

  describe(job: Job): string {
    const name = groupNameOf(job);
    return name === undefined ? 'its isolated process' : `isolated group ${JSON.stringify(name)}`;
  }

  run(job: Job, slot: Slot, observer: Observer): Promise<JobResult> {
    return this.spawn(this.prepare(job, slot, observer));
  }

  protected prepare(job: Job, slot: Slot, observer: Observer): Prepared {
    this.#warnOfNonJson(job.parts[0].file.project);
    const message = toMessage(
      job,
      slot,
      job.trial?.asShared ? 'imitation' : 'fresh',
      this.resources,
    );
    const recorder = new Recorder(job, observer, this.resources);
    return { job, slot, observer, launch: launchOf(job), message, recorder };
  }

  protected async spawn(prepared: Prepared): Promise<JobResult> {
    const { job, slot, observer, launch, message, recorder } = prepared;
    const key = [launch, message.identity] as const;
    let child: Child;
    try {
      child = this.#spares?.take(slot, key) ?? this.resources.launcher.startFresh(...key);
    } catch (error) {
      return recorder.refuse(error as Error);
    }
    child.send(message);
    const { project } = job.parts[0].file;
    const stopSpare =
      project.settings.start === 'spawn' ? this.#spares?.plan(slot, project, observer) : undefined;
    const ending = await this.follow(child, prepared);
    stopSpare?.();
    return recorder.finish(ending);
  }

  protected async follow(child: Child, { job, recorder }: Prepared): Promise<JobEnd> {
    const { config } = job.parts[0].file.project;
    this.resources.guard.watch(child.on('output', recorder.addOutput), recorder.running);
    const slow = job.trial ? Infinity : Math.max(config.slowTestThreshold, 1) * 1000;
    const stopWatching = watchSlowness(child, recorder, slow);
    const ending = await recorder.supervise(child, true);
    child.off('output', recorder.addOutput);
    stopWatching();
    return ending;
  }

  #warnOfNonJson({ nonJson }: Project): void {
    const places = nonJson.filter((place) => !place.startsWith('transform.'));
    if (!this.resources.wouldRunInBand || places.length === 0) return;
    this.resources.run.warnings.once(
      `A fresh process gets the config as JSON, like one of Jest's workers, which cannot hold ${places.join(', ')}. ` +
        'If isolated tests need such a value, make it in a set-up file or a custom environment.',
    );
  }
}

export function launchOf({ trial, parts, group }: Job): Launch {
  return trial?.isBare ? { execArgv: [], env: {} } : launchFor(parts[0].file.project, group?.mark);
}

/** Prints the name of a test that has run for `first` milliseconds, and again each time that its time doubles. */
function watchSlowness(child: Child, recorder: Recorder, first: number): () => void {
  const timers = new Map<number, () => void>();
  const watch = (id: number, waited: number): void => {
    const until = Math.max(waited * 2, first);
    const announce = (): void => {
      warn(`Still running after ${until / 1000} s: ${recorder.nameOf(id)}`);
      watch(id, until);
    };
    timers.set(id, afterActive(until - waited, announce));
  };
  const onMessage = (message: Message): void => {
    if (message.type === 'test-start') watch(message.id, 0);
    if (message.type === 'test-end') timers.get(message.id)?.();
  };
  child.on('message', onMessage);
  return () => {
    child.off('message', onMessage);
    for (const cancel of timers.values()) cancel();
  };
}
