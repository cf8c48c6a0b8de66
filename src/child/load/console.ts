import { Console as NodeConsole } from 'node:console';
import type { LogEntry } from '@jest/console';
import { fieldsOf } from '../../shared/jest/internals';
import type { Link } from '../../shared/protocol/events';
import { setStreams, streamsOf } from '../../shared/system/internals';
import { during, type Method, patch } from '../../shared/system/patch';
import { hidesOwnFrames } from '../process/frames';
import { keepWarningsOnStderr } from '../process/node-warnings';

// eslint-disable-next-line @typescript-eslint/unbound-method -- The method is only compared.
const WRITES = { stdout: process.stdout.write, stderr: process.stderr.write };

/** Matches the methods whose calls affect later output: its indentation, a count or a time. */
const STATEFUL = /^(group|count|time$|timeEnd)/;
const ignore = (): void => {};
const NOWHERE = { write: ignore, once: ignore, removeListener: ignore, listenerCount: ignore };

/** Sends each `console` call to the parent as it is made, so that the log survives a crash. */
export function forwardConsole(console: Console, link: Link): void {
  const fields = fieldsOf('Console', console);
  const push = (entry: LogEntry): void => link.emit({ type: 'log', entry });
  if ('logs' in fields || !('format' in fields)) patch(fields.logs, 'push', push);
  if ('format' in fields) {
    const stream = streamsOf(console)[0] === process.stderr ? 'stderr' : 'stdout';
    const write = (text: string): void => {
      // If a test has replaced `write` on stdout or stderr, the log goes to that replacement, as in stock Jest.
      if (process[stream].write === WRITES[stream]) link.emit({ type: 'print', stream, text });
      else process[stream].write(text);
    };
    const printing: unknown = Object.create(process[stream], { write: { value: write } });
    setStreams(console, [printing, printing]);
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
  const streams = [stdout, stderr];
  const nodes = new NodeConsole(stdout, stderr) as unknown as Record<string, Method>;
  let saved: unknown[] | undefined;

  /** Repeats a call on Node's console with no output, so that a group, a count or a timer goes on after the switch. */
  const mirror = (name: string, args: unknown[]): void => {
    setStreams(nodes, [NOWHERE, stderr]);
    const patches = [patch(process, 'emitWarning', ignore), () => setStreams(nodes, streams)];
    during(patches, () => nodes[name]?.(...(name.startsWith('group') ? [] : args)));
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
      const own = saved ?? streamsOf(console);
      setStreams(console, isRaw ? streams : own);
      saved = isRaw ? own : undefined;
    },
  };
}
