import type { EventEmitter } from 'node:events';
import type { Link } from '../../protocol/events';
import { runExitCallbacks } from './ending';
import { isSignal, listListeners, takeListeners, watchListeners } from './listeners';
import { defineMethod, saveProperty } from './properties';

/** The listeners of the modules that Node's own flags have loaded, which are part of the program. */
const preloaded = new Set<unknown>(listListeners(process).map(([, listener]) => listener));
/** The listener that forwards signals to the newest sandbox. It is held weakly, or `--detectLeaks` would see a leak. */
let latestForward = new WeakSet<object>();

/** Makes real signals reach the handlers on a sandbox's `process`. The handlers are called through `run`. */
export function forwardSignals(
  sandbox: EventEmitter,
  link: Link,
  run: (action: () => unknown) => void,
): void {
  const real: EventEmitter = process;
  const forward = (signal: string, ...rest: unknown[]): void =>
    run(() => sandbox.emit(signal, signal, ...rest));
  latestForward = new WeakSet([forward]);

  const follow = (isOn: boolean) => (signal: unknown) => {
    if (!isSignal(signal) || sandbox.listenerCount(signal) > 0) return;
    real[isOn ? 'on' : 'off'](signal, forward);
    link.emit({ type: 'signal-handler', signal, isOn: real.listenerCount(signal) > 0 });
  };
  watchListeners(sandbox, 'newListener', follow(true));
  watchListeners(sandbox, 'removeListener', follow(false));
}

/** Keeps real signals from the handlers of earlier files and of the environment. Returns a function that undoes this. */
export function signalLatestOnly(): () => void {
  const isOthers = (name: unknown, listener: object): boolean =>
    isSignal(name) && !latestForward.has(listener) && !preloaded.has(listener);
  return takeListeners(process, isOthers).putBack;
}

/**
 * Gives tests their own `process.exitCode`, since Jest sets the real one
 * to 1 if a test logs or calls `require` after teardown.
 */
export function separateExitCode(sandbox: NodeJS.Process): void {
  let own: typeof process.exitCode;
  const onReal = <T>(use: () => T): T => {
    const { exitCode } = process;
    try {
      return use();
    } finally {
      process.exitCode = exitCode;
    }
  };
  Reflect.defineProperty(sandbox, 'exitCode', {
    get: () => own,
    // A test's exit code passes through the real `process.exitCode`, so that Node validates and converts the value.
    set: (value: typeof own) =>
      void (own = onReal(() => ((process.exitCode = value), process.exitCode))),
  });
  // eslint-disable-next-line @typescript-eslint/unbound-method -- Each call passes the right `this`.
  sandbox.exit = new Proxy(sandbox.exit, {
    apply(exit, self, args): never {
      process.exitCode = own;
      if ((process as { _exiting?: boolean })._exiting) {
        // The exit code is set first, because `runExitCallbacks` reports it to the parent.
        if (args[0] !== undefined) process.exitCode = args[0] as typeof own;
        runExitCallbacks();
      }
      return Reflect.apply(exit, self, args) as never;
    },
  });
}

/** Drops the message that Jest prints for each `process.exit`, which in a fresh process would look like the test's output. */
export function silenceExit(sandbox: NodeJS.Process): void {
  const { stderr } = process;
  // eslint-disable-next-line @typescript-eslint/unbound-method -- Each call passes the right `this`.
  sandbox.exit = new Proxy(sandbox.exit, {
    apply(exit, self, args): never {
      const restore = saveProperty(stderr, 'write');
      defineMethod(stderr, 'write', restore);
      try {
        return Reflect.apply(exit, self, args) as never;
      } finally {
        restore();
      }
    },
  });
}
