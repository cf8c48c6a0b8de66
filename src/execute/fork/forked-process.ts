import { EventEmitter } from 'node:events';
import { Socket } from 'node:net';
import { constants } from 'node:os';
import { tryOr } from '../../shared/system/fallback';
import { linux } from '../process-tree/linux';
import type { Process } from '../process-tree/process';

/** Presents a fork as a `ChildProcess`. Only the fork's template can tell how the fork ends. */
export class ForkedProcess extends EventEmitter implements Process {
  exitCode: number | null = null;
  signalCode: NodeJS.Signals | null = null;
  readonly pid: number;
  readonly stdout: Socket;
  readonly stderr: Socket;
  readonly stdio: readonly unknown[];

  readonly #startTime?: string;

  constructor(pid: number, outputs: number[]) {
    super();
    this.pid = pid;
    this.#startTime = linux.startTimeOf?.(pid);
    const streams = outputs.map((fd) => new Socket({ fd, readable: true, writable: true }));
    [this.stdout, this.stderr] = streams as [Socket, Socket];
    this.stdio = [null, ...streams];
  }

  /** Signals the fork if its start time still matches, since its template may have reaped it and freed its pid. */
  kill(signal: NodeJS.Signals | number = 'SIGTERM'): boolean {
    if (signal === 'SIGKILL') this.emit('killed');
    const isAlive = this.#startTime !== 'gone' && linux.startTimeOf?.(this.pid) === this.#startTime;
    return isAlive && tryOr(false, () => process.kill(this.pid, signal));
  }

  end(status: number): void {
    const number = status & 0x7f;
    const [name] = Object.entries(constants.signals).find(([, it]) => it === number) ?? [];
    if (number === 0) this.exitCode = (status >> 8) & 0xff;
    else this.signalCode = (name ?? `signal ${number}`) as NodeJS.Signals;
    this.emit('exit');
  }
}
