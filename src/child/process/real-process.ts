import type { EventEmitter } from 'node:events';
import type { Link } from '../../shared/protocol/events';
import { isExiting } from '../../shared/system/internals';
import { during, intercept, patch } from '../../shared/system/patch';
import { writeRaw } from '../../shared/system/unmocked';
import { runExitCallbacks } from './ending';
import { isSignal, listenersOf, listListeners, takeListeners, watchListeners } from './listeners';
import { liftMocks } from './mocks';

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
    if (!isSignal(signal) || listenersOf(sandbox, signal).length > 0) return;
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
  // A test's exit code passes through the real `process.exitCode`, so that Node validates and converts the value.
  const set = (value: typeof own): void => {
    const { exitCode } = process;
    process.exitCode = value;
    own = process.exitCode;
    process.exitCode = exitCode;
  };
  Reflect.defineProperty(sandbox, 'exitCode', { get: () => own, set });
  intercept(sandbox, 'exit', (exit, self, args) => {
    process.exitCode = own;
    if (isExiting()) {
      // The exit code is set first, because `runExitCallbacks` reports it to the parent.
      if (args[0] !== undefined) process.exitCode = args[0] as typeof own;
      runExitCallbacks();
    }
    return Reflect.apply(exit, self, args);
  });
}

/**
 * Lets Jest format its message for `process.exit` whatever a test has mocked, since a failure there would keep the process
 * alive. With `isSilent` the message is dropped, since in a fresh process it would look like the test's output.
 */
export function shieldExit(sandbox: NodeJS.Process | undefined, isSilent: boolean): void {
  if (!sandbox?.exit || sandbox === process) return;
  const { stderr } = process;
  intercept(sandbox, 'exit', (exit, self, args) => {
    const undo = [liftMocks()];
    const restore = (): void => undo.splice(0).forEach((step) => step());
    // Jest writes the message just before it exits. The test's mocks are back from then on, for its exit handlers.
    const write = (text: string): void => {
      restore();
      if (!isSilent) writeRaw(2, text);
    };
    undo.push(patch(stderr, 'write', write));
    return during([restore], () => Reflect.apply(exit, self, args));
  });
}
