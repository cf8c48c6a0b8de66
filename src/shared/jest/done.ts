import { PerformanceObserver } from 'node:perf_hooks';
import { END_MARKS } from './internals';

/** Calls back once Jest has run `globalTeardown` and written its reports. Jest has no such event for runners. */
export function whenJestIsDone(callback: () => void, isWatching = false): void {
  const mark = isWatching ? END_MARKS.watching : END_MARKS.once;
  const observer = new PerformanceObserver((list) => {
    if (list.getEntriesByName(mark).length === 0) return;
    observer.disconnect();
    callback();
  });
  observer.observe({ type: 'mark' });
}

/**
 * Calls back with the exit code as the process exits. A later `exit` listener may change the
 * code, so the callback can run twice, and the second call counts.
 */
export function onExitCode(callback: (code: number) => void): void {
  const listener = (code: number): void => callback(Number(process.exitCode) || code);
  // The `exit` listener is added now, in case `--forceExit` exits early, and again after Jest's own, to see the final exit code.
  process.on('exit', listener);
  whenJestIsDone(() => process.on('exit', listener));
}

export function whenFlushed(callback: () => void): void {
  const isFlushed = [process.stdout, process.stderr].every(
    (it) => it.destroyed || hasLostReader(it) || it.writableLength === 0,
  );
  if (isFlushed) callback();
  else setTimeout(whenFlushed, 10, callback);
}

/** The error codes of a write to a pipe whose reader has gone, or to a terminal that has closed. */
const NO_READER = new Set(['EPIPE', 'EIO', 'ECONNRESET']);

const lost = new WeakSet<NodeJS.WriteStream>();

/**
 * Lets Jest reach its reports and `globalTeardown` after the reader of its stdout or stderr has gone. This starts
 * before any signal, since a write can fail before the Ctrl-C that ended the reader reaches Jest.
 */
export function outliveReaders(): void {
  for (const stream of [process.stdout, process.stderr])
    if (!stream.listeners('error').includes(onError)) stream.on('error', onError);
}

export function hasLostReader(stream: NodeJS.WriteStream): boolean {
  return lost.has(stream);
}

function onError(this: NodeJS.WriteStream, error: NodeJS.ErrnoException): void {
  if (NO_READER.has(error.code ?? '')) lost.add(this);
  else if (this.listenerCount('error') === 1) throw error;
}
