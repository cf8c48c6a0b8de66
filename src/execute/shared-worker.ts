import type { Config } from '@jest/types';
import type { Death } from '../protocol/death';
import type { Job } from '../protocol/job';
import { describeWorkerLeaks, type Leak, updateLeaks } from '../results/leaks';
import { warn } from '../jest/warn';
import { findDeath, noteEvidence, type Evidence } from '../supervise/death';
import type { OutputStream } from '../supervise/child';
import type { Launcher, SharedWorker } from '../supervise/launcher';
import type { Trace } from './recorder';
import { type Supervision, Supervisor } from '../supervise/supervisor';

interface Member extends SharedWorker {
  isBusy?: boolean;
  /** It takes no more jobs. */
  isRetired?: boolean;
  /** The run has killed it, so its death is no test's doing. */
  isKilled?: boolean;
  ending?: Promise<unknown>;
  leaks: Leak[];
  /** Milliseconds that it gets to exit by itself. */
  grace: number;
  /** Settles the aftermath of its last job. */
  settle?: (death?: Death) => void;
}

/** The shared workers, started when first needed. A slot has one that transforms, and one that asks. */
export class WorkerPool {
  readonly #launcher: Launcher;
  readonly #globalConfig: Config.GlobalConfig;
  readonly #keepExitCode: (code: number) => void;
  readonly #isSmall: boolean;
  readonly #members = new Map<string, Member>();
  readonly #endings: Promise<unknown>[] = [];

  constructor(
    launcher: Launcher,
    globalConfig: Config.GlobalConfig,
    isSmall: boolean,
    keepExitCode: (code: number) => void,
  ) {
    this.#isSmall = isSmall;
    this.#launcher = launcher;
    this.#globalConfig = globalConfig;
    this.#keepExitCode = keepExitCode;
  }

  async run(slot: number, terms: () => Supervision): Promise<Trace> {
    const supervision = terms();
    const { job, recorder } = supervision;
    const member = this.#take(`${slot} ${job.asksForTransforms}`, job);
    const settleLast = member.settle;
    Object.assign(member, { isBusy: true, settle: undefined });
    const supervisor = new Supervisor(member.child, { ...supervision, onStart: settleLast });
    member.worker.runJob(job).catch((error: Error) => supervisor.abandon(error.message));
    const trace = await supervisor.done;
    member.isBusy = false;

    if (trace.death && trace.outputs.length === 0 && settleLast) {
      // It was already dying when it was handed this job.
      settleLast(trace.death);
      return this.run(slot, terms);
    }
    if (trace.death) return trace;
    const aftermath = new Promise<Death | undefined>((resolve) => (member.settle = resolve));
    member.leaks = updateLeaks(member.leaks, trace.handles, job.files[0]?.path ?? '');
    const { retire, wanted } = recorder.choice ?? {};
    member.isRetired = Boolean(retire);
    const isFull = supervisor.heapUsed > (this.#globalConfig.workerIdleMemoryLimit ?? Infinity);
    // With no test, no hook ran either, so nothing will close what loading has opened.
    if (isFull || (retire === 'now' && wanted?.length === 0)) this.#kill(member);
    if (retire === 'now') await this.#end(member);
    else if (retire && member.leaks.length === 0) void this.#end(member);
    return { ...trace, aftermath };
  }

  /** A worker's stdout goes where Jest sends logs, so that it cannot corrupt `--json`. */
  readonly passThrough = (stream: OutputStream, chunk: Buffer): void => {
    process[this.#globalConfig.useStderr ? 'stderr' : stream].write(chunk);
  };

  /** Ends the idle workers. One with something open lives on, as in stock Jest, until the run is over. */
  release(isRunOver: boolean): void {
    for (const member of this.#members.values()) {
      if (!member.isBusy && (isRunOver || member.leaks.length === 0)) void this.#end(member);
    }
  }

  async close(): Promise<void> {
    this.release(true);
    await Promise.all(this.#endings);
  }

  #take(key: string, job: Job): Member {
    const last = this.#members.get(key);
    if (last && !last.isRetired && !last.child.hasExited) return last;
    if (last) void this.#end(last);
    const member = this.#start(job);
    this.#members.set(key, member);
    return member;
  }

  /** Gives a worker its moment to exit by itself. */
  #end(member: Member): Promise<unknown> {
    if (member.ending) return member.ending;
    member.isRetired = true;
    const timer = setTimeout(() => {
      if (!member.isKilled && !member.child.hasExited) warn(describeWorkerLeaks(member.leaks));
      this.#kill(member);
    }, member.grace);
    if (!member.isKilled && !member.child.hasExited) member.worker.end();
    member.ending = member.child.ended.then(() => clearTimeout(timer));
    this.#endings.push(member.ending);
    return member.ending;
  }

  #kill(member: Member): void {
    member.isRetired = true;
    member.isKilled ||= !member.child.hasExited;
    member.child.kill();
  }

  #start({ identity, asksForTransforms, projects }: Job): Member {
    const { forceExit, openHandlesTimeout, workerGracefulExitTimeout = 500 } = this.#globalConfig;
    const grace = Math.max(
      workerGracefulExitTimeout,
      // In band, stock Jest lives on for what tests have left, and takes this long to call it a leak.
      this.#isSmall && !forceExit ? openHandlesTimeout : 0,
      ...Object.values(projects).map(({ leakTimeout }) => leakTimeout),
    );
    const member: Member = {
      ...this.#launcher.startWorker(identity, !asksForTransforms),
      leaks: [],
      grace,
    };
    const seen: Evidence = {};
    member.child.listener = {
      running: () => [],
      onOutput: this.passThrough,
      onMessage: (message) => {
        if (!noteEvidence(seen, message) && message.type === 'exit-code')
          this.#keepExitCode(message.code);
      },
      onExit: (exit) => {
        const isClean = !seen.exitCall && !seen.uncaught && (member.isKilled || exit.code === 0);
        member.settle?.(isClean ? undefined : { ...findDeath(exit, seen), lastOutput: '' });
      },
    };
    return member;
  }
}
