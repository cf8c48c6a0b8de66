import { Writable } from 'node:stream';
import type { LogEntry } from '@jest/console';
import type { Link } from '../../protocol/events';

interface JestConsole {
  /** Entries for the file's result. Under `--verbose`, only newer Jest 30 keeps them. */
  _buffer?: LogEntry[];
  /** Only on the console that prints at once, under `--verbose`. */
  _formatBuffer?: unknown;
  _stdout?: unknown;
  _stderr?: unknown;
}

/** Sends each `console` call to the parent as it is made, so that it outlives a crash. */
export function forwardConsole(console: Console, link: Link): void {
  const internals = console as JestConsole;
  if (internals._buffer) {
    const push = (entry: LogEntry): void => link.emit({ type: 'log', entry });
    Object.defineProperty(internals._buffer, 'push', { value: push });
  }
  if (internals._formatBuffer) {
    const stream = internals._stdout === process.stderr ? 'stderr' : 'stdout';
    internals._stdout = internals._stderr = new Writable({
      decodeStrings: false,
      write(text: string, _encoding, done): void {
        link.emit({ type: 'print', stream, text });
        done();
      },
    });
  }
}
