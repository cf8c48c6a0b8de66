import { warn, warnOnce } from '../jest/warn';
import { launchFor, type Part } from '../plan/group';
import type { Project } from '../plan/project';
import type { Event } from '../protocol/events';
import type { Child } from '../supervise/child';
import { supervise } from '../supervise/supervisor';
import { afterActive } from '../system/clock';
import type { Executor, Job, JobResult, Observer } from './job';
import { toMessage } from './message';
import { Recorder } from './recorder';
import { identityOf, type Resources } from './resources';

/** Runs each job in a new Node process. */
export class FreshProcesses implements Executor {
  readonly isolates = true;
  readonly #resources: Resources;

  constructor(resources: Resources) {
    this.#resources = resources;
  }

  describe(job: Job): string {
    const name = groupNameOf(job);
    return name === undefined ? 'its isolated process' : `isolated group ${JSON.stringify(name)}`;
  }

  async run(job: Job, slot: number, observer: Observer): Promise<JobResult> {
    const { guard, launcher, compiler, fast } = this.#resources;
    const { group, trial, parts } = job;
    const { file } = parts[0] as Part;
    const { config, settings } = file.project;
    const realProcess = !trial?.asShared;
    const identity = identityOf(
      this.#resources,
      slot,
      realProcess ? { group: groupNameOf(job), attempt: job.attempt } : undefined,
    );
    const findLeaks = !trial && parts.some((it) => it.file.project.settings.leaks !== 'ignore');
    const traits = {
      identity,
      realProcess,
      findLeaks,
      asksForTransforms: true,
      sendsLogs: true,
      flushesOutput: true,
    };
    const launch = trial?.isBare ? { execArgv: [], env: {} } : launchFor(file.project, group?.mark);
    const recorder = new Recorder(job, observer, this.#resources);
    this.#warnOfNonJson(file.project);
    compiler.warmUp(file);

    let child: Child;
    try {
      child =
        fast?.spares.take<Child>(slot, [launch, identity]) ?? launcher.startFresh(launch, identity);
    } catch (error) {
      return recorder.refuse(error as Error);
    }
    child.on('output', recorder.addOutput);
    child.send(toMessage(job, this.#resources, traits));
    guard.watch(child, recorder.running);
    const stopSpare = this.#planSpare(file.project, slot, observer);
    const slowness = watchSlowness(
      recorder,
      trial ? Infinity : Math.max(config.slowTestThreshold, 1) * 1000,
    );
    const ending = await supervise(child, {
      stallTimeout: settings.stallTimeout,
      isExclusive: true,
      answer: recorder.answer,
      record: (event) => (recorder.record(event), slowness.record(event)),
    });
    stopSpare?.();
    slowness.stop();
    return recorder.finish(ending);
  }

  #planSpare(project: Project, slot: number, observer: Observer): (() => void) | undefined {
    const { launcher, fast } = this.#resources;
    const key = [launchFor(project), identityOf(this.#resources, slot, {})] as const;
    return fast?.spares.plan(slot, {
      key,
      config: project.config,
      isNeeded: (count) => Boolean(observer.expectsPlainGroups?.(count)),
      start: (warmUp) => launcher.startFresh(...key, warmUp),
    });
  }

  #warnOfNonJson({ nonJson }: Project): void {
    const places = nonJson.filter((place) => !place.startsWith('transform.'));
    if (!this.#resources.isSmall || places.length === 0) return;
    warnOnce(
      `A fresh process gets the config as JSON, like one of Jest's workers, which cannot hold ${places.join(', ')}. ` +
        'If isolated tests need such a value, make it in a set-up file or a custom environment.',
      this.#resources.once,
    );
  }
}

function groupNameOf({ group, parts, trial }: Job): string | undefined {
  return group || trial ? group?.name : parts[0]?.file.fileMark?.group;
}

/** Names a test that has run for `first` milliseconds, and again each time that its time doubles. */
function watchSlowness(
  recorder: Recorder,
  first: number,
): { record(event: Event): void; stop(): void } {
  const timers = new Map<number, () => void>();
  const watch = (id: number, waited: number): void => {
    const until = Math.max(waited * 2, first);
    const announce = (): void => {
      warn(`Still running after ${until / 1000} s: ${recorder.nameOf(id)}`);
      watch(id, until);
    };
    timers.set(id, afterActive(until - waited, announce));
  };
  return {
    record(event) {
      if (event.type === 'test-start') watch(event.id, 0);
      if (event.type === 'test-end') timers.get(event.id)?.();
    },
    stop: () => timers.forEach((cancel) => cancel()),
  };
}
