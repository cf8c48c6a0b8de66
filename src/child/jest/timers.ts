/**
 * Gives circus a `setTimeout` that leaves out the time spent waiting for the compiler. Circus takes
 * its timers from the sandbox as it loads; the returned function then puts the real ones back.
 */
export function creditTimers(sandbox: typeof globalThis, waited: () => number): () => void {
  const { setTimeout, clearTimeout } = sandbox;

  class CreditedTimer {
    timer?: NodeJS.Timeout;

    constructor(callback: () => void, delay: number) {
      const arm = (length: number): void => {
        const waitedBefore = waited();
        this.timer = setTimeout(() => {
          const credit = waited() - waitedBefore;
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
