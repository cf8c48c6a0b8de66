import type { Config } from '@jest/types';
import type { Job } from '../protocol/job';
import { describeCause } from '../results/cause';
import { warn } from '../results/notice';
import { autopsy, type Witnessed } from './autopsy';
import type { Listener, OutputStream } from './child';
import type { Launcher, SharedWorker } from './launcher';
import type { Trace } from './recorder';
import { type Supervision, Supervisor } from './supervise';

interface Member extends SharedWorker {
  lastFile?: string;
  /** Set when the run ends it on purpose. */
  isDismissed?: boolean;
}

/** The shared workers: at most one for each slot, started when first needed. */
export class WorkerPool {
  /** Set when the run is cut short, and workers die by its hand. */
  isAborted = (): boolean => false;

  readonly #launcher: Launcher;
  readonly #globalConfig: Config.GlobalConfig;
  readonly #keepExitCode: (code: number) => void;
  readonly #members = new Map<number, Member>();

  constructor(
    launcher: Launcher,
    globalConfig: Config.GlobalConfig,
    keepExitCode: (code: number) => void,
  ) {
    this.#keepExitCode = keepExitCode;
    this.#launcher = launcher;
    this.#globalConfig = globalConfig;
  }

  async run(slot: number, terms: () => Supervision): Promise<Trace> {
    const supervision = terms();
    const { job } = supervision;
    let member = this.#members.get(slot);
    if (!member || member.child.hasExited || member.isDismissed) {
      member = this.#start(job);
      this.#members.set(slot, member);
    }
    const supervisor = new Supervisor(member.child, supervision);
    member.worker.runJob(job).catch((error: Error) => supervisor.abandon(error.message));
    const trace = await supervisor.done;

    if (trace.death && trace.outputs.length === 0 && member.lastFile) {
      // It was already dying when it was handed this job.
      this.#reportIdleDeath(member, describeCause(trace.death.cause).what);
      return this.run(slot, terms);
    }
    member.lastFile = job.files.at(-1)?.path;
    if (supervisor.heapUsed > (this.#globalConfig.workerIdleMemoryLimit ?? Infinity)) {
      member.isDismissed = true;
      member.child.kill();
    }
    return trace;
  }

  /** A worker's stdout goes where Jest sends logs, so that it cannot corrupt `--json`. */
  readonly passThrough = (stream: OutputStream, chunk: Buffer): void => {
    process[this.#globalConfig.useStderr ? 'stderr' : stream].write(chunk);
  };

  /** Gives each worker Jest's usual moment to exit by itself. */
  async close(): Promise<void> {
    const living = [...this.#members.values()].filter(
      (it) => !it.child.hasExited && !it.isDismissed,
    );
    const lingered = await Promise.all(living.map((member) => this.#end(member)));
    if (lingered.includes(true)) {
      warn(
        'A shared worker did not exit by itself and was killed. A test probably left a timer or ' +
          'a socket open: run with --detectOpenHandles to find it.',
      );
    }
  }

  async #end(member: Member): Promise<boolean> {
    const grace = this.#globalConfig.workerGracefulExitTimeout ?? 500;
    const timer = setTimeout(() => {
      member.isDismissed = true;
      member.child.kill();
    }, grace);
    void member.worker.end();
    await member.child.ended;
    clearTimeout(timer);
    return Boolean(member.isDismissed);
  }

  #start({ identity, asksForTransforms }: Job): Member {
    const member: Member = this.#launcher.startWorker(identity, !asksForTransforms);
    const seen: Witnessed = {};
    const betweenJobs: Listener = {
      running: () => [],
      onOutput: this.passThrough,
      onMessage: (message) => {
        if (message.type === 'exit-code') this.#keepExitCode(message.code);
        if (message.type === 'exit-call') seen.exitCall = message.frames;
      },
      onExit: (exit) => {
        if (exit.code === 0 && !seen.exitCall) return;
        this.#reportIdleDeath(member, describeCause(autopsy(exit, seen).cause).what);
      },
    };
    member.child.listener = betweenJobs;
    return member;
  }

  /** The file's result has gone to the reporters, so only the exit code can still tell. */
  #reportIdleDeath({ lastFile, isDismissed }: Member, what: string): void {
    if (isDismissed || this.isAborted()) return;
    warn(`${what} in a shared worker, after it had run ${lastFile}. The run fails.`);
    const { watch, watchAll, testFailureExitCode } = this.#globalConfig;
    if (watch || watchAll) return;
    process.once('exit', (code) => (process.exitCode = code || testFailureExitCode));
  }
}
