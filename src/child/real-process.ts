import type { EventEmitter } from 'node:events';

/** Undoes two of the sandbox's fakes: gives it the real environment and real signal handlers. */
export function connectRealProcess(sandbox: NodeJS.Process): void {
  // A custom environment's constructor may have written to the copy already.
  for (const [key, value] of Object.entries(sandbox.env)) {
    if (process.env[key] !== value) process.env[key] = value;
  }
  sandbox.env = process.env;
  forwardSignals(sandbox, process);
}

function forwardSignals(sandbox: EventEmitter, real: EventEmitter): void {
  const forward = (signal: string, ...rest: unknown[]): void => {
    sandbox.emit(signal, signal, ...rest);
  };
  const isSignal = (name: unknown): name is string =>
    typeof name === 'string' && /^SIG[A-Z0-9]+$/.test(name);

  sandbox.on('newListener', (name: unknown) => {
    if (isSignal(name) && sandbox.listenerCount(name) === 0) real.on(name, forward);
  });
  sandbox.on('removeListener', (name: unknown) => {
    if (isSignal(name) && sandbox.listenerCount(name) === 0) real.off(name, forward);
  });
}
