import type { Cause, Death, Limit } from '../protocol/death';
import type { Frame, Message } from '../protocol/events';
import type { PlainError } from '../protocol/plain';
import type { Exit } from './child';

/** What was known of a process before it ended. */
export interface Evidence {
  expired?: Limit;
  exitCall?: Frame[];
  hasDrained?: boolean;
  uncaught?: PlainError;
  failure?: string;
}

/** Notes a message that would explain an exit. Returns whether it was one. */
export function noteEvidence(seen: Evidence, message: Message): boolean {
  if (message.type === 'exit-call') seen.exitCall = message.frames;
  else if (message.type === 'uncaught') seen.uncaught = message.error;
  else if (message.type === 'drained') seen.hasDrained = true;
  else return false;
  return true;
}

/** Names the cause of an exit. The first cause wins: a limit that ran out explains the signal. */
export function findDeath(exit: Exit, seen: Evidence): Omit<Death, 'lastOutput'> {
  const cause = findCause(exit, seen);
  if (seen.expired) return { cause, frames: parseTrace(exit.stderr) };
  return { cause, frames: (cause.kind === 'exit' && seen.exitCall) || [] };
}

function findCause({ code, signal, error, stderr }: Exit, seen: Evidence): Cause {
  const reason = error?.message ?? seen.failure;
  if (reason !== undefined) return { kind: 'no-start', reason };
  if (seen.expired) return seen.expired;
  if (
    !seen.exitCall &&
    /^FATAL ERROR: .*out of memory|^# Fatal .*(out of memory|OOM)/im.test(stderr)
  ) {
    return { kind: 'out-of-memory' };
  }
  if (signal) return { kind: 'signal', signal };
  if (seen.uncaught && !seen.exitCall) {
    return { kind: 'uncaught', stack: seen.uncaught.stack || seen.uncaught.message };
  }
  if (seen.hasDrained && !seen.exitCall) return { kind: 'drained' };
  return { kind: 'exit', code: code ?? 0, wasCalled: Boolean(seen.exitCall) };
}

/** Reads the stack that `--trace-sigint` prints. */
function parseTrace(stderr: string): Frame[] {
  const start = stderr.lastIndexOf('KEYBOARD_INTERRUPT');
  if (start === -1) return [];
  const lines = stderr
    .slice(start)
    .matchAll(/^ +at (?:(.*?) \((.+):(\d+):(\d+)\)|(.+):(\d+):(\d+))$/gm);
  return [...lines].map(([, name, ...places]) => {
    const [file = '', line, column] = places.filter((part) => part !== undefined);
    return { name, file, line: Number(line), column: Number(column) };
  });
}
