import type { LogEntry } from '@jest/console';
import type { Link } from '../../protocol/events';
import { writeRaw } from '../../system/unmocked';
import { keepWarningsOnStderr } from '../process/node-warnings';

interface JestConsole {
  /** The logs for the file's result. Under `--verbose`, only newer Jest 30 keeps them. */
  _buffer?: LogEntry[];
  /** Only the console that prints at once, under `--verbose`, has `_formatBuffer`. */
  _formatBuffer?: unknown;
  _stdout?: unknown;
  _stderr?: unknown;
}

// eslint-disable-next-line @typescript-eslint/unbound-method -- The method is only compared.
const WRITES = { stdout: process.stdout.write, stderr: process.stderr.write };

/** Sends each `console` call to the parent as it is made, so that the log survives a crash. */
export function forwardConsole(console: Console, link: Link): void {
  const internals = console as JestConsole;
  if (internals._buffer) {
    const push = (entry: LogEntry): void => link.emit({ type: 'log', entry });
    Object.defineProperty(internals._buffer, 'push', { value: push });
  }
  if (internals._formatBuffer) {
    const stream = internals._stdout === process.stderr ? 'stderr' : 'stdout';
    const write = (text: string): void => {
      // If a test has replaced `write` on stdout or stderr, the log goes to that replacement, as in stock Jest.
      if (process[stream].write === WRITES[stream]) link.emit({ type: 'print', stream, text });
      else process[stream].write(text);
    };
    internals._stdout = internals._stderr = Object.create(process[stream], {
      write: { value: write },
    }) as object;
  }
}

/** A switch that makes Jest's console write straight to stdout and stderr, as Node's console does. */
export interface RawConsole {
  set(isRaw: boolean): void;
}

/** Makes a console switchable to raw output. Call this before any module can keep one of the console's methods. */
export function prepareRawConsole(console: Console): RawConsole {
  const internals = console as unknown as Record<string, unknown>;
  const prototype = Object.getPrototypeOf(console) as object;
  let saved: Record<string, unknown> | undefined;
  // Under `--silent` the console's methods do nothing, so raw output uses the methods of its parent class.
  for (const name of console.constructor.name === 'NullConsole'
    ? Object.getOwnPropertyNames(prototype)
    : []) {
    const format = Reflect.get(Object.getPrototypeOf(prototype) as object, name) as () => void;
    if (name !== 'constructor')
      internals[name] = (...args: []): unknown => saved && format.apply(console, args);
  }
  const _log = (type: string, message: string): void =>
    writeRaw(/error|warn|assert/.test(type) ? 2 : 1, `${message}\n`);
  // Loggers such as winston write to the console's `_stdout` and `_stderr` themselves.
  const raw = { _log, _logError: _log, _stdout: process.stdout, _stderr: process.stderr };
  return {
    set(isRaw) {
      keepWarningsOnStderr(isRaw);
      if (isRaw) saved ??= Object.fromEntries(Object.keys(raw).map((key) => [key, internals[key]]));
      Object.assign(console, isRaw ? raw : saved);
      if (!isRaw) saved = undefined;
    },
  };
}
