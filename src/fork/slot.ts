import type { Prepared } from '../execute/fresh-process';
import type { Job } from '../execute/job';
import { identityOf, type Resources } from '../execute/resources';
import { commonModules, stockEnvironment } from '../jest/common-modules';
import type { Part } from '../plan/group';
import type { TestFile } from '../plan/test-file';
import type { Event } from '../protocol/events';
import { describeCause } from '../results/cause';
import type { Child } from '../supervise/child';
import { supervise } from '../supervise/supervisor';
import { LEAST_TOOL_LIMIT } from '../supervise/watchdog';
import { environmentOf } from './choice';
import { TEMPLATE_FLAGS } from './messages';
import { Template } from './template';

const MAIN = require.resolve('./inside/main');

/**
 * One slot's templates. A file's top level may have read the slot's number, so slots share none.
 * An early template has loaded none of the project. The late one is its fork, and has loaded a file.
 */
export class Slot {
  readonly #resources: Resources;
  readonly #early = new Map<string, Template>();
  #late?: { template: Template; fits(job: Job): boolean };

  constructor(resources: Resources) {
    this.#resources = resources;
  }

  /** Gives nothing unless the slot has a late template for this very load. */
  async forkLate({ job, message }: Prepared): Promise<Child | undefined> {
    return this.#late?.fits(job)
      ? this.#late.template.fork({ variables: message.identity })
      : undefined;
  }

  /** Gives the reason if there can be no fork. `isLasting` if the next try would end in the same way. */
  async forkEarly(
    prepared: Prepared,
    mayStop: boolean,
  ): Promise<Child | { reason: string; isLasting?: boolean }> {
    const { job, launch, message } = prepared;
    await this.#endLate();
    const { file } = job.parts[0] as Part;
    const warmUp = commonModules({ ...file.project.config, testEnvironment: environmentOf(file) });
    const key = JSON.stringify([launch, warmUp]);
    if (!this.#early.get(key)?.isAlive) {
      const refusal = await this.#startEarly(key, prepared, warmUp);
      if (refusal) return refusal;
    }
    const birth = { variables: message.identity, early: { job: message, mayStop } };
    return (await this.#early.get(key)?.fork(birth)) ?? { reason: 'the template could not fork' };
  }

  /** Takes on a fork that has stopped after loading its file. */
  keep(child: Child, made: Job, readsAttempt = false): void {
    const { file } = made.parts[0] as Part;
    // A custom environment can read the variable where no one sees it.
    const isForAttempt = readsAttempt || !stockEnvironment(environmentOf(file));
    const traitsOf = ({ trial, attempt = 1 }: Job): string =>
      JSON.stringify([trial, isForAttempt && attempt]);
    const traits = traitsOf(made);
    const fileOf = ({ parts }: Job): TestFile | undefined => parts[0]?.file;
    this.#late = {
      template: new Template(child, this.#resources),
      fits: (job) => fileOf(job) === file && traitsOf(job) === traits,
    };
  }

  close(): Promise<unknown> {
    return Promise.all([this.#endLate(), ...[...this.#early.values()].map((it) => it.end())]);
  }

  async #endLate(): Promise<void> {
    const late = this.#late;
    this.#late = undefined;
    await late?.template.end();
  }

  async #startEarly(
    key: string,
    { launch, slot }: Prepared,
    warmUp: string[],
  ): Promise<{ reason: string; isLasting?: boolean } | undefined> {
    const execArgv = [...launch.execArgv, ...TEMPLATE_FLAGS];
    const identity = identityOf(this.#resources, slot);
    let child: Child;
    try {
      child = this.#resources.launcher.startFresh({ ...launch, execArgv }, identity, warmUp, MAIN);
    } catch (error) {
      return { reason: `a template could not start (${(error as Error).message})` };
    }
    let reason: string | undefined;
    const record = (event: Event): void => {
      if (event.type === 'no-template')
        reason = event.needsSpawn ? `the environment ${event.reason}` : event.reason;
    };
    child.send(warmUp);
    const { death } = await supervise(child, {
      stallTimeout: LEAST_TOOL_LIMIT,
      isExclusive: true,
      record,
      answer: () => null,
    });
    if (reason) return { reason, isLasting: true };
    if (death)
      return { reason: `a template ended as it started (${describeCause(death.cause).what})` };
    this.#early.set(key, new Template(child, this.#resources));
    return undefined;
  }
}
