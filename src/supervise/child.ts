import type { ChildProcess } from 'node:child_process';
import type { Duplex } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { NewCode } from '../protocol/code-cache';
import type { Message } from '../protocol/events';
import { CHANNEL_FD, Decoder, encode } from '../protocol/framing';
import type { Guard, Ward } from './guard';
import {
  type Family,
  restOfGroup,
  IS_WINDOWS,
  killTree,
  type Member,
  signalGroups,
  sweep,
} from '../family/family';
import { birthOf } from '../family/linux';

export type OutputStream = 'stdout' | 'stderr';

export interface Exit {
  code: number | null;
  signal: NodeJS.Signals | null;
  /** Set if the process never started. */
  error?: Error;
  /** The end of its stderr, where Node leaves its last words. */
  stderr: string;
  /** The commands of the processes that it left behind, which are dead now. */
  strays: string[];
}

export interface Listener {
  onMessage(message: Message): void;
  onOutput(stream: OutputStream, chunk: Buffer): void;
  onExit(exit: Exit): void;
  running(): string[];
}

// Under --runInBand, a test may replace these in Jest's own process.
const { setImmediate, setTimeout, clearTimeout } = globalThis;

const STDERR_KEPT = 32 * 1024;
/** Milliseconds to wait for pipes that an escaped subprocess may hold open. */
const DRAIN_LIMIT = 100;
/** Milliseconds for Node to print where it is stuck. */
const TRACE_LIMIT = 1000;

/** A process that this run started, with all that it spawns. */
export class Child implements Ward {
  /** Settles once the process and its family are dead, and all it wrote has been delivered. */
  readonly ended: Promise<Exit>;
  listener?: Listener;
  onCode?: (code: NewCode) => void;

  readonly #process: ChildProcess;
  readonly #guard: Guard;
  readonly #channel?: Duplex;
  readonly #tag: string;
  readonly #sharesGroup: boolean;
  readonly #members = new Map<number, Member>();
  #stderr = Buffer.alloc(0);

  constructor(child: ChildProcess, tag: string, guard: Guard, sharesGroup = false) {
    this.#sharesGroup = sharesGroup;
    this.#process = child;
    this.#guard = guard;
    this.#tag = tag;
    // With too many files open, Node makes no streams at all.
    this.#channel = (child.stdio as unknown[] | undefined)?.[CHANNEL_FD] as Duplex | undefined;
    if (child.pid !== undefined) this.#add({ pid: child.pid, birth: birthOf(child.pid) });

    const decoder = new Decoder<Message>();
    this.#channel?.on('data', (chunk: Buffer) => {
      for (const message of decoder.push(chunk)) this.#onMessage(message);
    });
    for (const name of ['stdout', 'stderr'] as const) {
      child[name]?.on('data', (chunk: Buffer) => this.#onOutput(name, chunk)).resume();
    }
    for (const stream of this.#streams()) stream.on('error', () => {});

    this.ended = new Promise<Pick<Exit, 'code' | 'signal' | 'error'>>((resolve) => {
      child.once('exit', (code, signal) => resolve({ code, signal }));
      child.on('error', (error) => {
        if (child.pid === undefined) resolve({ code: null, signal: null, error });
      });
    }).then((exit) => this.#cleanUp(exit));
    guard.watch(this);
  }

  get hasExited(): boolean {
    const { pid, exitCode, signalCode } = this.#process;
    return pid === undefined || exitCode !== null || signalCode !== null;
  }

  send(message: unknown): void {
    this.#channel?.write(encode(message));
  }

  running(): string[] {
    return this.listener?.running() ?? [];
  }

  forward(name: NodeJS.Signals): void {
    if (IS_WINDOWS || this.running().length === 0) return this.kill();
    signalGroups(this.#family(), name);
    // One in Jest's own group has a terminal's Ctrl-C already, but no signal sent to Jest alone.
    if (this.#sharesGroup) this.#process.kill(name);
  }

  kill(): void {
    if (this.hasExited) return;
    if (IS_WINDOWS) return killTree(this.#process);
    sweep(this.#family());
    this.#process.kill('SIGKILL');
  }

  /** Kills, but first lets `--trace-sigint` print the stack, which it can do in a busy loop. */
  interrupt(): void {
    if (IS_WINDOWS || !this.#process.kill('SIGINT')) return this.kill();
    const timer = setTimeout(() => this.kill(), TRACE_LIMIT);
    void this.ended.then(() => clearTimeout(timer));
  }

  #onMessage(message: Message): void {
    if (message.type === 'code') return this.onCode?.(message.code);
    if (message.type !== 'subprocess') return this.listener?.onMessage(message);
    const { pid, running } = message;
    if (running) return this.#add({ pid, birth: birthOf(pid) });
    this.#remove(pid);
    for (const member of restOfGroup(pid)) this.#add(member);
  }

  #onOutput(stream: OutputStream, chunk: Buffer): void {
    if (stream === 'stderr') {
      this.#stderr = Buffer.concat([this.#stderr, chunk.subarray(-STDERR_KEPT)]).subarray(
        -STDERR_KEPT,
      );
    }
    this.listener?.onOutput(stream, chunk);
  }

  async #cleanUp(exit: Pick<Exit, 'code' | 'signal' | 'error'>): Promise<Exit> {
    const { pid } = this.#process;
    // From now on, a process with its number is a stranger.
    if (pid !== undefined) this.#add({ pid, birth: 'gone' });
    const swept = this.#family();
    const strays = exit.error ? [] : sweep(swept);
    for (const member of swept.members) this.#remove(member.pid);
    await this.#drain();
    // Its last events may have named more.
    if (this.#members.size > 0) sweep(this.#family());
    for (const member of this.#members.keys()) this.#remove(member);
    const whole = { ...exit, strays, stderr: this.#stderr.toString() };
    this.listener?.onExit(whole);
    return whole;
  }

  async #drain(): Promise<void> {
    const streams = this.#streams();
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([
      Promise.allSettled(streams.map((stream) => finished(stream, { writable: false }))),
      new Promise((resolve) => (timer = setTimeout(resolve, DRAIN_LIMIT))).then(readPendingInput),
    ]);
    clearTimeout(timer);
    for (const stream of streams) stream.destroy();
  }

  #streams(): Duplex[] {
    return [this.#channel, this.#process.stdout, this.#process.stderr].filter(Boolean) as Duplex[];
  }

  #family(): Family {
    return { members: [...this.#members.values()], tag: this.#tag };
  }

  #add(member: Member): void {
    this.#members.set(member.pid, member);
    this.#guard.addMember(member);
  }

  #remove(pid: number): void {
    this.#members.delete(pid);
    this.#guard.removeMember(pid);
  }
}

/** Lets the event loop poll once from start to end, so that what children have written is read. */
export async function readPendingInput(): Promise<void> {
  await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
}
