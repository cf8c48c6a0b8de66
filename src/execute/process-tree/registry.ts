import { type ChildProcess, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { encode } from '../../shared/protocol/framing';
import { tryOr } from '../../shared/system/fallback';
import { noteOlderProcesses } from './linux';
import { type Member, sweep } from './sweep';

/** Tracks the members of all the process trees of a run, and sends each change to the reaper. On Windows it stays empty. */
export class Registry {
  readonly #tag = `${randomUUID()}/`;
  readonly #members = new Map<number, Member>();
  readonly #reaperArgs: string[];
  #reaper?: ChildProcess;
  #tags = 0;

  /** `reaperArgs` are Node's arguments for starting the reaper. The host program passes the reaper's source. */
  constructor(reaperArgs = [require.resolve('./reaper')]) {
    this.#reaperArgs = reaperArgs;
    noteOlderProcesses();
    process.on('exit', this.sweep);
  }

  /**
   * Returns a new value for the variable that marks a process tree.
   * A run's values share a prefix, so one search finds all its trees.
   */
  nextTag(): string {
    return `${this.#tag}${++this.#tags}/`;
  }

  add(member: Member): void {
    this.#members.set(member.pid, member);
    (this.#reaper ??= tryOr(undefined, () => this.#startReaper()))?.stdin?.write(encode(member));
  }

  remove(pid: number): void {
    this.#members.delete(pid);
    this.#reaper?.stdin?.write(encode(pid));
  }

  readonly sweep = (): void => {
    sweep({ members: [...this.#members.values()], tag: this.#tag });
    this.#reaper?.kill('SIGKILL');
  };

  async close(): Promise<void> {
    process.off('exit', this.sweep);
    if (this.#reaper?.kill('SIGKILL')) await once(this.#reaper, 'close').catch(() => {});
  }

  /** Starts the reaper. If that fails, the next child tries again. */
  #startReaper(): ChildProcess | undefined {
    const reaper = spawn(process.execPath, [...this.#reaperArgs, this.#tag], {
      // The reaper leaves Jest's process group, so that it survives a signal to that whole group.
      detached: true,
      env: { ...process.env, NODE_OPTIONS: '', NODE_EXTRA_CA_CERTS: '', NODE_V8_COVERAGE: '' },
      stdio: ['pipe', 'ignore', 'ignore'],
    }).on('error', () => {});
    if (reaper.pid === undefined) return undefined;
    reaper.stdin.on('error', () => {});
    for (const member of this.#members.values()) reaper.stdin.write(encode(member));
    return reaper;
  }
}
