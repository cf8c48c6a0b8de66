import { type Duration, TURN } from '../../shared/protocol/gaps';
import { idleTime, now } from '../../shared/system/unmocked';

/** Measures the time that the code of this process would have left to another test's late work. */
export class LoopClock {
  #idle = idleTime();
  #turnedAt = now();
  #timedAt = 0;
  #free = 0;

  /** Notes that the event loop is about to call back. The timers that were due by `dueAt` are known to have fired. */
  onTurn(dueAt = 0): void {
    const [time, idle] = [now(), idleTime()];
    const slept = idle - this.#idle;
    this.#free += Math.min(time - this.#turnedAt, slept + TURN);
    // The loop sleeps only while no timer is due, and it fires timers in the order in which they fall due.
    this.#timedAt = slept > 0 ? time : Math.max(this.#timedAt, Math.min(dueAt, time));
    this.#turnedAt = time;
    this.#idle = idle;
  }

  /** Returns a function that gives the duration from this moment on. */
  start(): () => Duration {
    const [start, free] = [now(), this.#free];
    return () => {
      const turning = Math.max(this.#turnedAt - start, 0);
      const timed = Math.max(this.#timedAt - start, 0);
      return { total: now() - start, turning, timed, free: Math.min(this.#free - free, turning) };
    };
  }
}
