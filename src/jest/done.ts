import { PerformanceObserver } from 'node:perf_hooks';
import { hasLostReader } from './lost-output';

/** Calls back once Jest has run `globalTeardown` and written its reports, which no runner is told of. */
export function whenJestIsDone(callback: () => void): void {
  const observer = new PerformanceObserver((list) => {
    if (list.getEntriesByName('jest/runCLI:end').length === 0) return;
    observer.disconnect();
    callback();
  });
  observer.observe({ type: 'mark' });
}

/** Calls back once stdout and stderr hold nothing that an exit would lose. */
export function whenFlushed(callback: () => void): void {
  const isFlushed = [process.stdout, process.stderr].every(
    (it) => it.destroyed || hasLostReader(it) || it.writableLength === 0,
  );
  if (isFlushed) callback();
  else setTimeout(whenFlushed, 10, callback);
}
