import { dateNow } from '../../shared/system/unmocked';
import type { CircusLoad } from './load';

/**
 * Gives circus a `setTimeout` that does not count pauses or waits for the compiler. Circus takes its timers
 * from the sandbox as it loads, and the returned function then puts the real ones back.
 */
export function creditTimers({ sandbox, link, transformer }: CircusLoad): () => void {
  const { setTimeout, clearTimeout } = sandbox;

  class CreditedTimer {
    timer?: NodeJS.Timeout;

    constructor(callback: () => void, delay: number) {
      const arm = (length: number): void => {
        const [waitedBefore, since] = [transformer.waited, dateNow()];
        this.timer = setTimeout(() => {
          const paused = length > 0 ? link.ask({ type: 'paused', since }) : 0;
          const credit = transformer.waited - waitedBefore + paused;
          if (credit > 0) arm(credit);
          else callback();
        }, length);
      };
      arm(delay);
    }
  }

  Object.assign(sandbox, {
    setTimeout: (callback: () => void, delay: number) => new CreditedTimer(callback, delay),
    clearTimeout: (credited?: CreditedTimer) => clearTimeout(credited?.timer),
  });
  return () => void Object.assign(sandbox, { setTimeout, clearTimeout });
}
