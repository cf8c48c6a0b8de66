import { CRASH_SIGNALS } from '../../shared/protocol/crash';
import type { Cause, Death, Limit } from '../../shared/protocol/death';
import type { Frame, Message } from '../../shared/protocol/events';
import { parseDump, parseFrames, splitDump } from '../../shared/protocol/node-dump';
import { IS_WINDOWS } from '../../shared/system/platform';
import { isWindowsOwn, readWindowsCode } from '../../shared/system/windows-codes';
import type { Process } from '../process-tree/process';
import type * as Report from './crash/report';
import type { SanitizerWatch } from './sanitizer';

export interface Evidence {
  stderr: Buffer;
  sanitizer: SanitizerWatch;
  addons: Set<string>;
  addonCall?: Frame[];
  crashReport?: Buffer[];
  expired?: Limit;
  exitCall?: Frame[];
  /** The exit code that the child reported after its `exit` handlers. Only on Windows does a child always report it. */
  ownCode?: number;
  ownSignal?: string;
  /** On Windows, the stack at which the control thread has found the process stuck. */
  trace?: Frame[];
  uncaught?: string;
  hasDrained?: boolean;
  hasHandlerThrown?: boolean;
  isExiting?: boolean;
  wasKilled?: boolean;
  failure?: string;
}

export interface Exit {
  death: Death;
  /** Whether the child exited by itself with code 0, or was killed by the run for no fault of its own. */
  isClean: boolean;
  leakedProcesses: string[];
}

export function noteEvidence(evidence: Evidence, message: Message): void {
  if (message.type === 'exiting') evidence.isExiting = true;
  // A `process.exit` call in an `exit` handler is not the death's cause, since the process was exiting anyway.
  if (message.type === 'exit-call' && !evidence.isExiting) evidence.exitCall = message.frames;
  // If a step ends after `process.exit` was called, that call must have thrown, so it cannot explain a later exit.
  if (message.type === 'step-end') evidence.exitCall = undefined;
  if (message.type === 'uncaught') evidence.uncaught = message.error.stack || message.error.message;
  if (message.type === 'addon-start') {
    evidence.addons.add(message.file);
    evidence.addonCall = message.frames;
  }
  if (message.type === 'addon-end') evidence.addonCall = undefined;
  if (message.type === 'own-signal') evidence.ownSignal = message.signal;
  if (message.type === 'exit-handler-threw') evidence.hasHandlerThrown = true;
  if (message.type === 'drained') evidence.hasDrained = true;
}

/** Finds the cause of a child's exit. The earliest cause wins, so a timeout is reported and not the kill that follows. */
export function findDeath(child: Process, evidence: Evidence): Omit<Exit, 'leakedProcesses'> {
  const { expired, exitCall, uncaught, hasHandlerThrown, crashReport, wasKilled } = evidence;
  const cause = findCause(child, evidence);
  const frames = expired
    ? (evidence.trace ?? parseTrace(evidence.stderr.toString()))
    : (cause.kind === 'exit' && exitCall) || [];
  const hasFault = expired ?? exitCall ?? crashReport ?? (uncaught || hasHandlerThrown);
  const isLikeSanitizer =
    cause.kind === 'exit' ? !exitCall : cause.kind === 'signal' && cause.signal === 'SIGABRT';
  // A sanitizer that is told to keep the exit code 0 is meant to fail nothing.
  const finding = child.exitCode === 0 ? undefined : evidence.sanitizer.finding(!isLikeSanitizer);
  // LeakSanitizer replaces the code that was passed to `process.exit`.
  if (finding && cause.kind === 'exit') cause.wasCalled = false;
  const death = { cause, frames, finding, status: findStatus(child, evidence) };
  return {
    death: cause.kind === 'signal' ? { ...death, ...findCrash(cause.signal, evidence) } : death,
    isClean: !hasFault && (child.exitCode === 0 || Boolean(wasKilled)),
  };
}

function findCrash(
  signal: string,
  evidence: Evidence,
): Pick<Death, 'crash' | 'frames'> | undefined {
  if (!Object.hasOwn(CRASH_SIGNALS, signal)) return undefined;
  const addons = [...evidence.addons];
  const reported =
    evidence.crashReport &&
    (module.require('./crash/report') as typeof Report).readCrashReport(
      Buffer.concat(evidence.crashReport).toString(),
      signal,
      addons,
    );
  const { dump } = splitDump(signal === 'SIGABRT' ? evidence.stderr.toString() : '');
  const stacks = [evidence.addonCall, reported?.frames, parseDump(dump)];
  return {
    crash: reported?.crash ?? { addons, frames: [] },
    frames: stacks.find((frames) => frames?.length) ?? [],
  };
}

/** Finds a child's exit code or signal. A death by a signal has no code, though Windows gives it one, such as 1. */
function findStatus(child: Process, evidence: Evidence): Death['status'] {
  if (evidence.hasHandlerThrown) return { doubt: 'handler' };
  const signal = findSignal(child, evidence)?.signal;
  const code = child.exitCode ?? undefined;
  if (IS_WINDOWS && !signal && code === 1 && evidence.ownCode !== 1) return { doubt: 'kill' };
  return { signal, code: !signal || isWindowsOwn(code ?? 0) ? code : undefined };
}

function findCause(child: Process, evidence: Evidence): Cause {
  const { failure, expired, exitCall, uncaught, hasDrained, stderr } = evidence;
  if (failure !== undefined) return { kind: 'no-start', reason: failure };
  if (expired) return expired;
  const isFull = /^FATAL ERROR: .*out of memory|^# Fatal .*(out of memory|OOM)/im;
  if (!exitCall && isFull.test(stderr.toString())) return { kind: 'out-of-memory' };
  const bySignal = findSignal(child, evidence);
  if (bySignal) return { kind: 'signal', ...bySignal };
  if (uncaught && !exitCall) return { kind: 'uncaught', stack: uncaught };
  if (hasDrained && !exitCall) return { kind: 'drained' };
  return { kind: 'exit', code: child.exitCode ?? 0, wasCalled: Boolean(exitCall) };
}

function findSignal(
  { exitCode, signalCode }: Process,
  { ownCode, ownSignal, stderr }: Evidence,
): { signal: string; windowsCode?: string } | undefined {
  if (signalCode) return { signal: signalCode };
  // On Windows, an exit code that looks like a crash is not one if the child itself passed that code to `process.exit`.
  if (!IS_WINDOWS || exitCode === null || exitCode === ownCode) return undefined;
  if (ownSignal && exitCode === 1) return { signal: ownSignal };
  return readWindowsCode(exitCode, stderr.toString());
}

function parseTrace(stderr: string): Frame[] {
  const start = stderr.lastIndexOf('KEYBOARD_INTERRUPT');
  return start === -1 ? [] : parseFrames(stderr.slice(start), /^ +at /);
}
