import type { Cause } from '../shared/protocol/death';
import { showCode } from '../shared/system/windows-codes';

export interface Wording {
  /** A sentence on why the process died. It has no full stop, so that more words can be appended. */
  what: string;
  advice?: string;
}

export interface Situation {
  isShared?: boolean;
  isMarked?: boolean;
  /** Whether the group's time limit comes from a mark or from `groupBy`, and not from a flag or a setting. */
  hasOwnTimeout?: boolean;
}

const CRASHES: Record<string, string> = {
  SIGABRT: 'aborted',
  SIGBUS: 'bus error',
  SIGFPE: 'arithmetic error',
  SIGILL: 'illegal instruction',
  SIGSEGV: 'segmentation fault',
  SIGSYS: 'bad system call',
  SIGTRAP: 'trap',
};

const KILLS: Record<string, string> = {
  SIGALRM: 'alarm',
  SIGHUP: 'hang-up',
  SIGINT: 'interrupt',
  SIGKILL: 'forced kill',
  SIGPIPE: 'broken pipe',
  SIGQUIT: 'quit',
  SIGTERM: 'request to terminate',
  SIGXCPU: 'CPU time limit',
  SIGXFSZ: 'file size limit',
};

export function describeCause(
  cause: Cause,
  { isShared, isMarked, hasOwnTimeout }: Situation = {},
): Wording {
  switch (cause.kind) {
    case 'interrupted':
      return { what: `The run was interrupted by ${cause.signal}` };
    case 'signal':
      return describeSignal(cause);
    case 'exit':
      return cause.wasCalled
        ? { what: `Process exited with code ${cause.code} through process.exit(${cause.code})` }
        : { what: `Process exited with code ${showCode(cause.code)}` };
    case 'uncaught':
      return { what: 'Process died of an uncaught error', advice: `\n${cause.stack}` };
    case 'out-of-memory':
      return {
        what: 'Process ran out of memory',
        advice: isShared
          ? 'Files that this worker ran earlier may have filled its heap. Run with --isolated=file to give ' +
            "each file a process of its own, or set Jest's workerIdleMemoryLimit."
          : `If it needs a larger heap, add execArgv: ['--max-old-space-size=4096'] or more to ${isMarked ? 'its mark' : 'the "jest-isolated" settings'}.`,
      };
    case 'drained':
      return {
        what: 'Process exited with nothing left to wait for',
        advice: 'A promise that it was awaiting can never settle.',
      };
    case 'no-start':
      return { what: `Process could not start (${cause.reason})` };
    case 'host-lost':
      return { what: 'The host was lost', advice: cause.what };
    case 'step-timeout': {
      const [subject, call] =
        cause.step.kind === 'test' ? ['Test', 'test'] : ['Hook', cause.step.kind];
      return {
        what: `${subject} timed out after ${cause.length} ms`,
        advice:
          'The event loop was blocked, so the process was killed. To allow more time, pass a ' +
          `timeout as the last argument of ${call}()${isMarked ? ', or give its mark one' : ''}.`,
      };
    }
    case 'group-timeout': {
      const own = isMarked ? 'the timeout in its mark' : 'the timeout that groupBy gives it';
      return {
        what: `Group timed out after ${cause.length} ms`,
        advice: `The process was killed. To allow more time, raise ${hasOwnTimeout ? own : '--isolated-timeout or the timeout setting'}.`,
      };
    }
    case 'stall':
      return {
        what: `${cause.compiling ? 'Compiling' : 'Process'} timed out after stalling for ${cause.length} ms`,
        advice: 'The process was killed. To allow more time, raise the stallTimeout setting.',
      };
  }
}

function describeSignal({ signal, windowsCode }: Cause & { kind: 'signal' }): Wording {
  const what = CRASHES[signal]
    ? `Process crashed with ${signal} (${CRASHES[signal]})`
    : `Process was killed by ${signal}${KILLS[signal] ? ` (${KILLS[signal]})` : ''}`;
  if (windowsCode) return { what, advice: `Windows reported this as exit code ${windowsCode}.` };
  if (signal !== 'SIGKILL') return { what };
  return { what, advice: 'If no test sent it, the system may have run out of memory.' };
}
