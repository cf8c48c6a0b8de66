import { Console as NodeConsole } from 'node:console';
import type { LogEntry } from '@jest/console';
import type { Link } from '../../shared/protocol/events';
import { hidesOwnFrames } from '../process/frames';
import { keepWarningsOnStderr } from '../process/node-warnings';
import { defineMethod, saveProperty } from '../process/properties';

type Method = (...args: unknown[]) => unknown;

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

/** Matches the methods whose calls affect later output: its indentation, a count or a time. */
const STATEFUL = /^(group|count|time$|timeEnd)/;
const ignore = (): void => {};
const NOWHERE = { write: ignore, once: ignore, removeListener: ignore, listenerCount: ignore };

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

/** A switch that hands each call of Jest's console to a console of Node's, which writes to stdout and stderr. */
export interface RawConsole {
  set(isRaw: boolean): void;
}

/** Makes a console switchable to raw output. Call this before any module can keep one of the console's methods. */
export function prepareRawConsole(console: Console): RawConsole {
  const methods = console as unknown as Record<string, Method>;
  const { stdout, stderr } = process;
  const streams = { _stdout: stdout, _stderr: stderr };
  const nodes = new NodeConsole(stdout, stderr) as unknown as Record<string, Method>;
  let saved: JestConsole | undefined;

  /** Repeats a call on Node's console with no output, so that a group, a count or a timer goes on after the switch. */
  const mirror = (name: string, args: unknown[]): void => {
    const restore = saveProperty(process, 'emitWarning');
    defineMethod(process, 'emitWarning', ignore);
    Object.assign(nodes, { _stdout: NOWHERE });
    try {
      nodes[name]?.(...(name.startsWith('group') ? [] : args));
    } finally {
      Object.assign(nodes, streams);
      restore();
    }
  };
  for (const name of Object.keys(NodeConsole.prototype)) {
    const write = (_jests: Method, _self: unknown, args: unknown[]): unknown =>
      nodes[name]?.(...args);
    const follow = (jests: Method, self: unknown, args: unknown[]): unknown => {
      mirror(name, args);
      return Reflect.apply(jests, self, args);
    };
    methods[name] = new Proxy(methods[name] as Method, {
      // A call gets a trap only if it needs one, since Jest would take the trap's frame for the origin of the log.
      get apply() {
        if (saved) return write;
        return STATEFUL.test(name) && hidesOwnFrames() ? follow : undefined;
      },
    });
  }
  return {
    set(isRaw) {
      keepWarningsOnStderr(isRaw);
      const { _stdout, _stderr } = console as JestConsole;
      // Loggers such as winston write to the console's `_stdout` and `_stderr` themselves.
      Object.assign(console, isRaw ? streams : saved);
      saved = isRaw ? (saved ?? { _stdout, _stderr }) : undefined;
    },
  };
}
