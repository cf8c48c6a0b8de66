import type { Executor, Job, JobResult, Observer } from '../execute/job';
import { Recorder } from '../execute/recorder';
import type { Resources } from '../execute/resources';
import { warn } from '../jest/warn';
import { UsageError } from '../options/checks';
import { type HostSpec, isRemote } from '../options/hosts';
import type { Part } from '../plan/group';
import type { Project } from '../plan/project';
import type { Cause } from '../protocol/death';
import { LEAST_TOOL_LIMIT } from '../supervise/watchdog';
import { Connection } from './connection';
import type { Kind } from './messages';
import { Originals } from './originals';
import { runRemotely } from './remote-job';
import { type Owner, Seats } from './seats';
import { findRoot, makeSetup } from './setup';
import { Copy } from './ssh';

/** This machine has no link. */
interface Host extends Owner {
  link?: Connection;
}

/** Runs each job on the host that its slot belongs to, or on another if that one is lost. */
export class Hosts {
  /** Of hosts that were refused while the run went on. */
  readonly refusals: string[] = [];

  readonly #local: Record<Kind, Executor>;
  readonly #resources: Resources;
  readonly #root: string;
  readonly #hosts: Host[];
  #seats = new Seats<Host>(new Map());

  constructor(specs: readonly HostSpec[], local: Record<Kind, Executor>, resources: Resources) {
    const { guard, globalConfig } = resources;
    this.#local = local;
    this.#resources = resources;
    this.#root = findRoot(globalConfig.rootDir);
    const originals = new Originals(this.#root);
    this.#hosts = specs.map((spec) => {
      const link = isRemote(spec) ? new Connection(spec, guard.registry, originals) : undefined;
      return {
        name: spec.name,
        link,
        get isLost(): boolean {
          return Boolean(link?.loss);
        },
      };
    });
    guard.events.on('stop', (signal) => this.#links.forEach((link) => link.stop(signal)));
    guard.events.on('pause', () => this.#links.forEach((link) => link.announcePause()));
  }

  /** Waits for all hosts, so that a wrong one stops the run before any test. */
  async connect(projects: readonly Project[]): Promise<void> {
    const { settings } = projects[0] as Project;
    const copy = new Copy(this.#root, settings);
    const limit = Math.max(settings.stallTimeout, LEAST_TOOL_LIMIT);
    const failures: string[] = [];
    let isStarting = true;
    for (const link of this.#links) {
      link.once('lost', ({ what, isOwn, isRefusal }) => {
        this.#seats.free();
        if (isOwn) return;
        if (isStarting) return void (failures.push(what), this.#close());
        warn(what);
        if (isRefusal) this.refusals.push(what);
      });
    }
    const countSlots = async (host: Host): Promise<[Host, number]> => {
      // One that is lost keeps a slot, in which its jobs can be reported.
      return [host, host.link ? ((await host.link.open(copy, limit)) ?? 1) : this.#resources.slots];
    };
    const counts = await Promise.all(this.#hosts.map(countSlots));
    this.#seats = new Seats(new Map(counts));
    this.#resources.slots = this.#seats.count;
    const setup = makeSetup(this.#root, projects, this.#resources);
    await Promise.all(this.#links.map((link) => link.setUp(setup, limit)));
    isStarting = false;
    if (failures.length > 0) throw new UsageError(failures.join('\n'));
  }

  readonly suits = (job: Job, slot: number): boolean => this.#seats.suits(slot, pinOf(job));

  executor(kind: Kind): Executor {
    const local = this.#local[kind];
    const isMain = kind === 'groups';
    return {
      isolates: local.isolates,
      describe: (job) => local.describe(job),
      run: (job, slot, observer) => this.#run(kind, job, slot, observer),
      gainsFromSameSlot: ({ group }) =>
        isMain && group?.project.settings.start === 'fork' && group.name === undefined,
      release: (isRunOver) =>
        Promise.all([
          local.release?.(isRunOver),
          ...(isMain ? this.#links : []).map((it) => it.release(isRunOver)),
        ]),
      close: () => Promise.all([local.close?.(), this.#close()]),
    };
  }

  get #links(): Connection[] {
    return this.#hosts.flatMap(({ link }) => link ?? []);
  }

  #close(): Promise<unknown> {
    return Promise.all(this.#links.map((link) => link.close()));
  }

  async #run(kind: Kind, job: Job, wanted: number, observer: Observer): Promise<JobResult> {
    const recorder = new Recorder(job, observer, this.#resources);
    for (;;) {
      const seat = await this.#seats.take(wanted, pinOf(job));
      if (!seat) return recorder.finish({ death: { cause: this.#causeOf(job), frames: [] } });
      const { slot, owner } = seat;
      const host = owner.name;
      try {
        if (!owner.link) return { ...(await this.#local[kind].run(job, slot, observer)), host };
        const ending = await runRemotely(owner.link, job, kind, slot, recorder);
        if (ending) return { ...recorder.finish(ending), aftermath: ending.aftermath, host };
        const death = { cause: this.#causeOf(job, owner), frames: [] };
        if (recorder.selected) return { ...recorder.finish({ death }), host };
        // No test of it can have started, so it starts again as if for the first time.
        recorder.resume(true);
      } finally {
        this.#seats.free(slot);
      }
    }
  }

  #causeOf(job: Job, lost?: Host): Cause {
    const { signal } = this.#resources.guard;
    if (signal) return { kind: 'interrupted', signal };
    const pin = pinOf(job);
    const blamed = lost ? [lost] : this.#hosts.filter(({ name }) => (pin ?? name) === name);
    const what = blamed.map(({ link }) => link?.loss?.what).join('\n');
    return { kind: 'host-lost', what, isLast: !lost };
  }
}

function pinOf({ parts }: Job): string | undefined {
  return (parts[0] as Part).file.project.host;
}
