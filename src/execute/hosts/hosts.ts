import type { TestFile } from '../../plan/test-file';
import { warn } from '../../shared/jest/warn';
import { UsageError } from '../../shared/options/checks';
import { type HostSpec, isRemote } from '../../shared/options/hosts';
import type { Death } from '../../shared/protocol/death';
import { setVariables } from '../../shared/system/set-variables';
import type { Executor, Job, JobResult, Observer } from '../job';
import { Recorder } from '../recorder';
import type { Resources } from '../resources';
import type { Slot } from '../slots';
import { Connection } from './connection';
import { makeHostContext } from './context';
import { type Host, type HostFilter, HostSlots } from './host-slots';
import { moveDeath } from './move-update';
import { runRemotely } from './remote-job';
import { makeSetup } from './setup';
import { promisedSlots } from './slots';

/** Runs each job on the host that its slot belongs to, or on another host if that one is lost. */
export class Hosts {
  readonly refusals: string[] = [];

  readonly #resources: Resources;
  readonly #specs: readonly HostSpec[];

  /** The test files whose first load ran on a remote host. A compromised host could have forged their marks. */
  readonly #loadedRemotely = new WeakSet<TestFile>();
  readonly #hosts: Host[] = [];
  #slots = new HostSlots(new Map());

  constructor(specs: readonly HostSpec[], resources: Resources) {
    const { guard } = resources;
    this.#resources = resources;
    this.#specs = specs;
    guard.events.on('stop', (signal) => this.#links.forEach((link) => link.stop(signal)));
    guard.events.on('pause', () => this.#links.forEach((link) => link.announcePause()));
  }

  /** Connects to all hosts and waits for them, so that a wrong host throws before any test. */
  async connect(): Promise<void> {
    const shared = makeHostContext(this.#specs, this.#resources);
    for (const spec of this.#specs)
      this.#hosts.push({
        name: spec.name,
        link: isRemote(spec) ? new Connection(spec, shared) : undefined,
      });

    const failures: string[] = [];
    let isStarting = true;
    for (const link of this.#links) {
      link.once('lost', ({ what, isOwn, isRefusal }) => {
        this.#slots.free();
        if (isOwn) return;
        if (isStarting) return void (failures.push(what), this.close());
        warn(what);
        if (isRefusal) this.refusals.push(what);
      });
    }
    const countSlots = async (host: Host): Promise<[Host, number]> => {
      if (!host.link) return [host, this.#resources.slots.count];
      const offered = await host.link.open();
      if (offered && !promisedSlots.has(host.name)) promisedSlots.set(host.name, offered);
      // An unreachable host still gets one slot, so that the jobs that no other host may run can be reported as failed.
      return [host, promisedSlots.get(host.name) ?? 1];
    };
    const counts = await Promise.all(this.#hosts.map(countSlots));
    this.#slots = new HostSlots(new Map(counts));
    this.#resources.slots.count = this.#slots.count;
    const setup = makeSetup(shared, this.#resources);
    await Promise.all(this.#links.map((link) => link.setUp(setup)));
    isStarting = false;
    if (failures.length > 0) throw new UsageError(failures.join('\n'));
  }

  readonly suits = (job: Job, slot: number): boolean =>
    this.#slots.suits(slot, this.#filterFor(job));

  hostOf(slot: number): string | undefined {
    return this.#slots.ownerOf(slot)?.name;
  }

  rereadVariables(): void {
    const variables = setVariables() ?? {};
    for (const link of this.#links) link.send({ type: 'variables', variables });
  }

  /** Returns an executor that does on any host what `local` does on this machine. */
  spread(local: Executor): Executor {
    const { isolates } = local;
    return {
      isolates,
      describe: (job) => local.describe(job),
      run: (job, slot, observer) => this.#run(local, job, slot, observer),
      gainsFromSameSlot: ({ group }) =>
        isolates && group?.project.settings.start === 'fork' && group.name === undefined,
      release: (isRunOver) =>
        Promise.all([
          local.release?.(isRunOver),
          ...(isolates ? this.#links : []).map((it) => it.release(isRunOver)),
        ]),
    };
  }

  get #links(): Connection[] {
    return this.#hosts.flatMap(({ link }) => link ?? []);
  }

  close(): Promise<unknown> {
    return Promise.all(this.#links.map((link) => link.close()));
  }

  async #run(local: Executor, job: Job, wanted: Slot, observer: Observer): Promise<JobResult> {
    const { slots } = this.#resources;
    const recorder = new Recorder(job, observer, this.#resources);
    for (;;) {
      const taken = await this.#slots.take(wanted.number, this.#filterFor(job));
      if (!taken) return recorder.finish({ death: this.#deathOf(job) });
      const { slot, owner } = taken;
      const host = owner.name;
      observer.onSlot?.(slot);
      for (const { file } of job.discover ? job.parts : [])
        this.#loadedRemotely[owner.link ? 'add' : 'delete'](file);
      try {
        const { link } = owner;
        if (!link) return { ...(await local.run(job, slots.at(slot), observer)), host };

        const ending = await runRemotely(link, recorder, slot);
        if (ending || recorder.selected) {
          const result = recorder.finish(ending ?? { death: this.#deathOf(job, owner) });
          // The host's last output is now part of the death, so the paths in it
          // are checked, to keep Jest from reading a forbidden file.
          const death = result.death && moveDeath(result.death, link.checkPaths);
          return { ...result, death, idleDeath: ending?.idleDeath, host };
        }
        // The host was lost before any test of the job could start, so the job starts again as if for the first time.
        recorder.resume(true);
      } finally {
        this.#slots.free(slot);
      }
    }
  }

  /**
   * Decides which hosts may run a job. If a remote host has reported a mark with `env` or `execArgv`, Jest's own
   * machine is excluded, since a compromised host could use those options to run any code there.
   */
  #filterFor({ parts }: Job): HostFilter {
    const pin = parts[0].file.project.host;
    const isForeign = parts.some(
      ({ file, tests }) =>
        this.#loadedRemotely.has(file) &&
        tests.some((id) => file.tests[id]?.marks.some(({ mark }) => mark.env ?? mark.execArgv)),
    );
    return ({ name, link }) => (pin ?? name) === name && (link !== undefined || !isForeign);
  }

  #deathOf(job: Job, lost?: Host): Death {
    const { signal } = this.#resources.guard;
    if (signal) return { cause: { kind: 'interrupted', signal }, frames: [] };
    const blamed = lost ? [lost] : this.#hosts.filter(this.#filterFor(job));
    const what = blamed.map(({ link }) => link?.loss?.what).join('\n');
    return { cause: { kind: 'host-lost', what, isLast: !lost }, frames: [] };
  }
}
