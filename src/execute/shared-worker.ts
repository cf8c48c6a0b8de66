import type { TestFile } from '../plan/test-file';
import { describeWorkerLeaks, type KilledWorker, type Leak, updateLeaks } from '../results/leaks';
import { warn } from '../shared/jest/warn';
import type { Death } from '../shared/protocol/death';
import type { Message } from '../shared/protocol/events';
import type { JobMessage } from '../shared/protocol/job';
import { afterActive } from '../shared/system/clock';
import { readPendingInput } from '../shared/system/unmocked';
import type { Executor, Job, JobResult, Observer } from './job';
import { toMessage } from './message';
import { Recorder } from './recorder';
import type { Resources } from './resources';
import type { Slot } from './slots';
import type { Exit } from './supervise/death';
import type { WorkerChild } from './supervise/launcher';
import { passOutputThrough } from './worker-output';

/** A worker that is silent this many milliseconds after its deadline to exit counts as blocked. */
const BLOCKED_LIMIT = 10_000;

interface Worker extends WorkerChild {
  isBusy?: boolean;
  isRetired?: boolean;
  isEnding?: boolean;
  hasRun?: boolean;
  files: string[];
  leaks: Leak[];
  /** The milliseconds that the worker gets to exit by itself. */
  grace: number;
}

/** Runs jobs in shared workers. A slot has one worker that transforms files itself, and one that uses the compiler. */
export class SharedWorkers implements Executor {
  readonly isolates = false;
  readonly #resources: Resources;
  readonly #workers = new Map<string, Worker>();
  /** The worker that has last run each file whose other tests ran elsewhere, until that worker has ended. */
  readonly #ofSplitFiles = new Map<TestFile, Worker>();
  readonly #endings: Promise<unknown>[] = [];
  readonly #killed: KilledWorker[] = [];

  constructor(resources: Resources) {
    this.#resources = resources;
  }

  describe(): string {
    return 'a shared worker';
  }

  async run(job: Job, slot: Slot, observer: Observer): Promise<JobResult> {
    const { run, guard } = this.#resources;
    const { file } = job.parts[0];
    const earlier = this.#ofSplitFiles.get(file);
    // A second run must not meet what the first has left open, such as a port.
    if (earlier) await (this.#end(earlier), earlier.child.ended);
    const message = toMessage(job, slot, 'worker', this.#resources);
    const recorder = new Recorder(job, observer, this.#resources);
    let it: Worker;
    try {
      it = this.#take(`${slot.number} ${message.transformer}`, message);
    } catch (error) {
      return recorder.refuse(error as Error);
    }

    const { child, worker, hasRun } = it;
    const onOutput = (_stream: string, chunk: Buffer): void => recorder.addOutput(undefined, chunk);
    it.isBusy = it.hasRun = true;
    it.files.push(file.path);
    it.grace = Math.max(it.grace, message.grace);
    guard.watch(child.on('output', onOutput), recorder.running);
    worker.runJob(message).catch((error: Error) => child.kill(error.message));
    const result = recorder.finish(await recorder.supervise(child, false));
    guard.watch(child.off('output', onOutput));
    it.isBusy = false;
    // If a reused worker dies before it starts a job, the death is blamed on its previous job, and the new job runs again.
    if (result.death)
      return hasRun && result.started === 0 && !guard.signal
        ? this.run(job, slot, observer)
        : result;

    const idleDeath = watchIdleDeath(it);
    const { tree, selection } = recorder.selected ?? {};
    const mustGo = selection?.isSplit && tree?.leaves;
    it.leaks = updateLeaks(it.leaks, result.leaks.handles, file.path);
    const isFull = recorder.ending.heapUsed > (run.globalConfig.workerIdleMemoryLimit ?? Infinity);
    it.isRetired = isFull || selection?.isSplit;
    if (selection?.isSplit) {
      this.#ofSplitFiles.set(file, it);
      void child.ended.then(() => this.#ofSplitFiles.delete(file));
    }
    // A file's top level may open handles that only `afterAll` closes.
    // If no test ran, neither did `afterAll`, so the worker is killed.
    if (isFull || (mustGo && selection.wanted.length === 0)) child.kill();
    else if (mustGo || (it.isRetired && it.leaks.length === 0)) this.#end(it);
    if (mustGo) await child.ended;
    return { ...result, idleDeath };
  }

  /** Ends the idle shared workers, except that one with open handles lives until the run is over, as in stock Jest. */
  async release(isRunOver: boolean): Promise<void> {
    for (const it of this.#workers.values()) {
      if (!it.isBusy && (isRunOver || it.leaks.length === 0)) this.#end(it);
    }
    if (!isRunOver) return;
    await Promise.all(this.#endings);
    // An agent warns of killed workers here, since it never calls `close`, where Jest's process gives that warning.
    if (this.#resources.isAgent) this.warnOfKilled();
  }

  /** Settles once each worker that is told to exit, before this call or during it, is gone. */
  async ended(): Promise<void> {
    // The run releases its idle workers just after it starts a job, so this call first lets it do that.
    await Promise.resolve();
    for (const ending of this.#endings) await ending;
  }

  warnOfKilled(): void {
    if (this.#killed.length > 0) warn(describeWorkerLeaks(this.#killed.splice(0)));
  }

  #take(key: string, { identity, transformer, grace }: JobMessage): Worker {
    const { launcher, run } = this.#resources;
    const last = this.#workers.get(key);
    if (last && !last.isRetired && !last.child.hasExited) return last;
    if (last) this.#end(last);
    const started = {
      ...launcher.startWorker(identity, transformer === 'own'),
      files: [],
      leaks: [],
      grace,
    };
    passOutputThrough(started.child, run.globalConfig);
    this.#workers.set(key, started);
    return started;
  }

  /** Tells a worker to exit. The worker times its own exit, since a timer in the parent could kill one that is just slow. */
  #end(it: Worker): void {
    const { child, worker, grace, files, isEnding } = it;
    if (isEnding || child.hasExited) return;
    it.isRetired = it.isEnding = true;
    const kill = (leaks: KilledWorker['leaks']): void => {
      if (!this.#killed.some((other) => other.files === files)) this.#killed.push({ files, leaks });
      child.kill();
    };
    const cancel = afterActive(grace + BLOCKED_LIMIT, () => {
      // The worker is overdue, but it may have exited while the parent was busy. So the parent reads its pending events first.
      void readPendingInput().then(() => child.hasExited || kill('blocked'));
    });
    child.on('message', (message) => {
      if (message.type === 'held-open')
        kill(updateLeaks(it.leaks, message.handles, files.at(-1) ?? ''));
    });
    worker.end();
    this.#endings.push(child.ended.then(cancel));
  }
}

function watchIdleDeath({ child }: Worker): Promise<Death | undefined> {
  return new Promise((resolve) => {
    const onEnd = ({ isClean, death }: Exit): void => resolve(isClean ? undefined : death);
    const onMessage = ({ type }: Message): void => {
      if (type !== 'file-start') return;
      child.off('message', onMessage).off('end', onEnd);
      resolve(undefined);
    };
    child.on('message', onMessage).once('end', onEnd);
  });
}
