import { type ChildProcess, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { encode } from '../protocol/framing';
import { warn } from '../jest/warn';
import { readPendingInput } from './child';
import { IS_WINDOWS, type Member, sweep } from '../family/family';
import { noteOlderProcesses } from '../family/linux';

/** What the guard needs of a child. */
export interface Ward {
  ended: Promise<unknown>;
  /** The tests that it is running now. */
  running(): string[];
  forward(signal: NodeJS.Signals): void;
  kill(): void;
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** Milliseconds that tests get to clean up after the first Ctrl-C. */
const GRACE = 2000;
/** npm passes on a Ctrl-C that the terminal has already delivered. That echo is not a second one. */
const ECHO = 20;

/** Sees that nothing outlives the run, however it ends. */
export class Guard {
  /** True from the first signal on. Deaths are then the guard's doing, and no test's. */
  isStopping = false;

  readonly #tag = `${randomUUID()}/`;
  readonly #wards = new Set<Ward>();
  readonly #members = new Map<number, Member>();
  #reaper?: ChildProcess;
  #tags = 0;
  #signalledAt = 0;

  constructor() {
    noteOlderProcesses();
    process.on('exit', this.#sweep);
    this.listen();
  }

  /** A new tag. Searching for the guard's own finds all of them. */
  nextTag(): string {
    return `${this.#tag}${++this.#tags}/`;
  }

  watch(ward: Ward): void {
    this.#wards.add(ward);
    void ward.ended.then(() => this.#wards.delete(ward));
  }

  addMember(member: Member): void {
    this.#members.set(member.pid, member);
    (this.#reaper ??= this.#startReaper())?.stdin?.write(encode(member));
  }

  removeMember(pid: number): void {
    this.#members.delete(pid);
    this.#reaper?.stdin?.write(encode(pid));
  }

  listen(): void {
    for (const name of SIGNALS) process.on(name, this.#onSignal);
  }

  /** A handler cannot run while a test blocks this process. The default action can, and the reaper follows. */
  stopListening(): void {
    for (const name of SIGNALS) process.off(name, this.#onSignal);
  }

  async killAll(): Promise<void> {
    for (const ward of this.#wards) ward.kill();
    await this.#allEnded();
  }

  async close(): Promise<void> {
    await this.killAll();
    // A signal that has come but is not read yet would be lost with its listener.
    await readPendingInput();
    // The signal ends this process. Jest must not go on to report a half-finished run.
    if (this.isStopping) await new Promise(() => {});
    this.stopListening();
    process.off('exit', this.#sweep);
    const reaper = this.#reaper;
    if (reaper?.kill('SIGKILL')) await once(reaper, 'close').catch(() => {});
  }

  #allEnded(): Promise<unknown> {
    return Promise.all([...this.#wards].map(({ ended }) => ended));
  }

  /** Gives nothing if it cannot start, so that the next child tries again. */
  #startReaper(): ChildProcess | undefined {
    // There the system ends the children with Jest, and a reaper would find only dead pids.
    if (IS_WINDOWS) return undefined;
    try {
      const reaper = spawn(process.execPath, [require.resolve('../family/reaper'), this.#tag], {
        // Out of Jest's process group, so that a signal to that whole group spares it.
        detached: true,
        env: { ...process.env, NODE_OPTIONS: '', NODE_EXTRA_CA_CERTS: '', NODE_V8_COVERAGE: '' },
        stdio: ['pipe', 'ignore', 'ignore'],
      }).on('error', () => {});
      if (reaper.pid === undefined) return undefined;
      reaper.stdin.on('error', () => {});
      for (const member of this.#members.values()) reaper.stdin.write(encode(member));
      return reaper;
    } catch {
      return undefined;
    }
  }

  readonly #sweep = (): void => {
    sweep({ members: [...this.#members.values()], tag: this.#tag });
    this.#reaper?.kill('SIGKILL');
  };

  readonly #onSignal = (name: NodeJS.Signals): void => {
    if (this.isStopping) {
      if (performance.now() - this.#signalledAt > ECHO) this.#die(name);
      return;
    }
    this.isStopping = true;
    this.#signalledAt = performance.now();
    const running = [...this.#wards].flatMap((ward) => ward.running());
    const list = running.map((test) => `\n  ${test}`).join('');
    warn(`Stopping on ${name}.${list && ` These tests were running:${list}`}`);
    for (const ward of this.#wards) ward.forward(name);
    void Promise.race([this.#allEnded(), sleep(GRACE)]).then(() => this.#die(name));
  };

  #die(name: NodeJS.Signals): void {
    this.#sweep();
    this.stopListening();
    process.kill(process.pid, name);
    // Reached only if other code handles the signal too.
    setTimeout(() => process.exit(128 + constants.signals[name]), GRACE);
  }
}
