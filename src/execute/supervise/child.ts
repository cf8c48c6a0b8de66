import { EventEmitter } from 'node:events';
import type { Duplex } from 'node:stream';
import { finished } from 'node:stream/promises';
import { CONTROL_FD, type ControlRequest } from '../../shared/protocol/control';
import type { Limit } from '../../shared/protocol/death';
import {
  type BeforeExit,
  type ExitDue,
  type Frame,
  isQuestion,
  type Message,
  type OutputStream,
} from '../../shared/protocol/events';
import { CHANNEL_FD, Decoder, encode } from '../../shared/protocol/framing';
import { afterActive } from '../../shared/system/clock';
import { handleOf } from '../../shared/system/internals';
import { IS_WINDOWS } from '../../shared/system/platform';
import { readPendingInput, timers } from '../../shared/system/unmocked';
import type { Process } from '../process-tree/process';
import type { ProcessTree } from '../process-tree/tree';
import { type Evidence, type Exit, findDeath, noteEvidence } from './death';
import { SanitizerWatch } from './sanitizer';
import { SocketFiles } from './socket-files';

const STDERR_KEPT = 32 * 1024;
/** The milliseconds to wait for a dead child's pipes, which an escaped subprocess may hold open. */
const DRAIN_LIMIT = 100;
/** The milliseconds that Node gets to print where it is stuck. */
const TRACE_LIMIT = 1000;
/** The milliseconds that a test's own signal handler gets to clean up. */
const GRACE = 2000;
/** The milliseconds that a crashing child gets to finish its crash report. The crash handler should give up sooner. */
const REPORT_LIMIT = 3000;

export class Child extends EventEmitter<{
  message: [Message];
  output: [OutputStream, Buffer];
  'node-warning': [key: string, text: string];
  end: [Exit];
}> {
  /** Settles once the whole process tree is dead, and all that the child wrote has been delivered. */
  readonly ended: Promise<Exit>;

  readonly #process: Process;
  readonly #tree: ProcessTree;
  readonly #sharesGroup: boolean;
  readonly #channel?: Duplex;
  /** The pipe to the child's control thread, which replaces signals on Windows. */
  readonly #control?: Duplex;
  readonly #handled = new Set<string>();
  readonly #socketFiles = new SocketFiles();
  readonly #evidence: Evidence;
  /** The start events of the tests that began after a signal to the run. These tests fail as interrupted. */
  readonly #lateStarts: Message[] = [];
  /** Whether the child is printing its stack under `--trace-sigint`, for a SIGINT that the run did not send, such as Ctrl-C. */
  #isTracing = false;
  #exitDue?: { due: ExitDue; cancel: () => void };
  /** The exit that the child has failed to make, if it was killed for being stuck. */
  #missed?: ExitDue;

  constructor(child: Process, tree: ProcessTree, sharesGroup = false) {
    super();
    this.#process = child;
    const sanitizer = new SanitizerWatch(child.pid);
    this.#evidence = { stderr: Buffer.alloc(0), sanitizer, addons: new Set() };
    this.#tree = tree;
    this.#sharesGroup = sharesGroup;
    // `child.stdio` is missing if the spawn has failed because too many files are open.
    const pipes = (child.stdio ?? []) as (Duplex | undefined)[];
    this.#channel = pipes[CHANNEL_FD];
    this.#control = pipes[CONTROL_FD];
    if (child.pid !== undefined) tree.adopt(child.pid);

    const decoder = new Decoder<Message | BeforeExit>();
    this.#channel?.on('data', (chunk: Buffer) => {
      for (const message of decoder.push(chunk)) this.#onMessage(message);
      this.#evidence.crashReport?.push(chunk);
    });
    const traces = new Decoder<Frame[]>();
    this.#control?.on('data', (chunk: Buffer) => {
      this.#evidence.trace ??= traces.push(chunk)[0];
      if (this.#evidence.trace) this.kill();
    });
    for (const name of ['stdout', 'stderr'] as const) {
      child[name]?.on('data', (chunk: Buffer) => this.#onOutput(name, chunk)).resume();
    }
    for (const stream of this.#streams()) stream.on('error', () => {});

    this.ended = new Promise((resolve) => {
      child.once('exit', resolve).on('error', ({ message }: Error) => {
        if (child.pid === undefined) resolve((this.#evidence.failure = message));
      });
    }).then(() => this.#cleanUp());
  }

  get pid(): number | undefined {
    return this.#process.pid;
  }

  get hasExited(): boolean {
    const { pid, exitCode, signalCode } = this.#process;
    return pid === undefined || exitCode !== null || signalCode !== null;
  }

  get channelFd(): number | undefined {
    return handleOf(this.#channel)?.fd;
  }

  send(message: unknown): void {
    this.#channel?.write(encode(message));
  }

  closeChannel(): void {
    this.#channel?.end();
  }

  forward(name: NodeJS.Signals): void {
    if (this.#control) return this.#request({ type: 'signal', signal: name });
    this.#tree.signal?.(name);
    // A child in Jest's process group needs the signal forwarded too, since
    // `kill` on Jest's pid, unlike Ctrl-C, does not reach it.
    if (this.#sharesGroup) this.#process.kill(name);
  }

  /** Kills the child and its process tree. `failure` says why the child could not take its job. */
  kill(failure?: string): void {
    if (this.hasExited) return;
    Object.assign(this.#evidence, { wasKilled: true, failure });
    this.#tree.kill(this.#process);
  }

  /** Kills a child that has exceeded a limit, after giving the child a moment to report where it is stuck. */
  interrupt(limit: Limit): void {
    if (!this.#evidence.crashReport) return this.#interrupt(limit);
    void this.ended.then(afterActive(REPORT_LIMIT, () => this.#interrupt(limit)));
  }

  /**
   * Ends the child after a signal to the run.
   * If a test has a handler, the signal is forwarded, and the test gets time to clean up.
   */
  stop(signal: NodeJS.Signals): void {
    const limit = { kind: 'interrupted', signal } as const;
    if (!this.#handled.has(signal) && !this.#handled.has('SIGINT')) return this.interrupt(limit);
    this.#evidence.expired ??= limit;
    this.forward(signal);
    void this.ended.then(afterActive(GRACE, () => this.kill()));
  }

  #interrupt(limit: Limit): void {
    if (this.#evidence.expired) return;
    this.#evidence.expired = limit;
    if (this.#control) this.#request({ type: 'trace' });
    else if (!this.#process.kill('SIGINT')) return this.kill();
    void this.ended.then(afterActive(TRACE_LIMIT, () => this.kill()));
  }

  #request(request: ControlRequest): void {
    this.#control?.write(encode(request));
  }

  #onMessage(message: Message | BeforeExit): void {
    if (message.type === 'subprocess') {
      return message.running ? this.#tree.onStart?.(message.pid) : this.#tree.onEnd?.(message.pid);
    }
    if (message.type === 'before-exit') return void this.#allowExit(message);
    if (message.type === 'node-warning')
      return void this.emit('node-warning', message.key, message.text);
    if (message.type === 'socket-file') return this.#socketFiles.note(message);
    // Messages after a crash are ignored, since without the crash handler the process would not have lived to send them.
    if (this.#evidence.crashReport) return;
    if (message.type === 'crash') return void (this.#evidence.crashReport = []);
    if (this.#evidence.expired) return this.#onMessageAfterLimit(message);
    if (message.type === 'exit-due') return this.#expectExit(message.due);
    if (message.type === 'signal-handler')
      this.#handled[message.isOn ? 'add' : 'delete'](message.signal);
    noteEvidence(this.#evidence, message);
    this.emit('message', message);
  }

  /** Kills a child that is not gone when it has said that it would be. */
  #expectExit(due?: ExitDue): void {
    const kill = (): void => {
      const { expired, crashReport } = this.#evidence;
      if (this.#exitDue?.due !== due || this.hasExited || expired || crashReport) return;
      this.#missed = due;
      this.#tree.kill(this.#process);
    };
    this.#exitDue?.cancel();
    // Pending input is read first, since the child may have exited while the parent was busy.
    const check = (): void => void readPendingInput().then(kill);
    this.#exitDue = due && { due, cancel: afterActive(due.within, check) };
  }

  /** Returns how the process has ended. A stuck one counts as having exited, unless it has crashed just before the kill. */
  #findEnding(): Process {
    const missed = this.#missed;
    this.#exitDue?.cancel();
    if (!missed || (this.#process.signalCode ?? 'SIGKILL') !== 'SIGKILL') return this.#process;
    if (missed.endsJob) this.emit('message', { type: 'exiting' });
    this.emit('message', { type: 'stuck' });
    const exitCode = IS_WINDOWS ? missed.code >>> 0 : missed.code & 0xff;
    return { exitCode, signalCode: null } as Process;
  }

  async #allowExit(question: BeforeExit): Promise<void> {
    this.#evidence.ownCode = question.code;
    await this.#tree.beforeExit(question);
    this.send(null);
  }

  /** Handles a child's message after a timeout or a signal has decided the outcome, which no message can change. */
  #onMessageAfterLimit(message: Message): void {
    // A child that is being stopped still gets its transforms, since a test's signal handler may load a module.
    if (message.type === 'transform') return void this.emit('message', message);
    // A test that starts in an interrupted child fails as interrupted.
    // One that starts in a timed-out child is left for a new process.
    if (message.type === 'test-start' && this.#evidence.expired?.kind === 'interrupted')
      this.#lateStarts.push(message);
    // A test on a host begins only once its start is confirmed, so an unconfirmed test is not reported as interrupted.
    if (message.type === 'confirm') this.#lateStarts.pop();
    // A child that is being stopped is killed if it waits for an answer from
    // the parent, since an answer would start a further test.
    if (isQuestion(message)) this.kill();
  }

  #onOutput(stream: OutputStream, chunk: Buffer): void {
    const evidence = this.#evidence;
    if (stream === 'stderr') {
      evidence.sanitizer.add(chunk);
      const joined = Buffer.concat([evidence.stderr, chunk.subarray(-STDERR_KEPT)]);
      evidence.stderr = joined.subarray(-STDERR_KEPT);
      const trace = this.#isTracing ? /^ +at / : /^KEYBOARD_INTERRUPT: Script execution/;
      this.#isTracing = trace.test(chunk.toString('latin1', 0, 40));
      if (this.#isTracing) return;
    }
    // Output after the SIGINT that stops a child is Node's stack trace. It locates the hang, and is not shown as a test's output.
    if (!evidence.expired || this.#handled.has('SIGINT')) this.emit('output', stream, chunk);
  }

  async #cleanUp(): Promise<Exit> {
    const leakedProcesses = this.#tree.sweep(this.#process.pid);
    const streams = this.#streams();
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([
      Promise.allSettled(streams.map((stream) => finished(stream, { writable: false }))),
      new Promise((resolve) => (timer = timers.setTimeout(resolve, DRAIN_LIMIT))).then(
        readPendingInput,
      ),
    ]);
    timers.clearTimeout(timer);
    for (const stream of streams) stream.destroy();
    // The process tree is killed again, since the child's last events may have reported more subprocesses.
    this.#tree.sweep();
    this.#socketFiles.remove();
    for (const start of this.#lateStarts) this.emit('message', start);
    const exit = { ...findDeath(this.#findEnding(), this.#evidence), leakedProcesses };
    this.emit('end', exit);
    return exit;
  }

  #streams(): Duplex[] {
    const { stdout, stderr } = this.#process;
    return [this.#channel, this.#control, stdout, stderr].filter(Boolean) as Duplex[];
  }
}
