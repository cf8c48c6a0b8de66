import { PerformanceObserver } from 'node:perf_hooks';
import { hasLostReader } from './lost-output';

/** Calls back once Jest has run `globalTeardown` and written its reports. Jest has no such event for runners. */
export function whenJestIsDone(callback: () => void): void {
  const observer = new PerformanceObserver((list) => {
    if (list.getEntriesByName('jest/runCLI:end').length === 0) return;
    observer.disconnect();
    callback();
  });
  observer.observe({ type: 'mark' });
}

/**
 * Calls back with the exit code as the process exits. Jest and others may set the code in exit listeners
 * of their own, so a second call can follow the first, and overrules it.
 */
export function onExitCode(callback: (code: number) => void): void {
  const listener = (code: number): void => callback(Number(process.exitCode) || code);
  // Under `--forceExit`, Jest ends the process before the second listener is added, so this first one is needed.
  process.on('exit', listener);
  whenJestIsDone(() => process.on('exit', listener));
}

/** Calls back once stdout and stderr hold nothing that an exit would lose. */
export function whenFlushed(callback: () => void): void {
  const isFlushed = [process.stdout, process.stderr].every(
    (it) => it.destroyed || hasLostReader(it) || it.writableLength === 0,
  );
  if (isFlushed) callback();
  else setTimeout(whenFlushed, 10, callback);
}
