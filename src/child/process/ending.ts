import type { Link } from '../../shared/protocol/events';
import { toPlainError } from '../../shared/protocol/plain';
import { writeRaw } from '../../shared/system/unmocked';
import { type Leftover, runLeftovers } from './leftovers';
import { type Listener, listenersOf } from './listeners';
import { liftMocks } from './mocks';
import type { Origins } from './origins';

type Sandbox = NodeJS.Process & NodeJS.EventEmitter;

interface WatchedSandbox {
  sandbox: Sandbox;
  link: Link;
  origins: Origins;
  file: { name: string };
  /**
   * Whether the file has marks.
   * If it has none, its `exit` handlers cannot fail it after the job, since stock Jest never runs them.
   */
  isMarked(): boolean;
  /** Makes the sandbox's `console` write straight to stdout and stderr, which works after teardown too. */
  unbuffer(): void;
}

/** Each sandbox's original `process.emit`, so that a library's wrapper around it can be noticed. */
const watched = new Map<WatchedSandbox, unknown>();
const exitCallbacks = new Set<() => void>();
let isListening = false;
let isNormalEnd = false;
/** The sandbox of the test that expects an exit. */
let expectant: NodeJS.Process | undefined;

/** Arranges for a sandbox's exit handlers to run as the process ends. Returns a function that frees a sandbox that has none. */
export function runHandlersAtEnd(target: WatchedSandbox): () => void {
  listen();
  const { sandbox } = target;
  watched.set(target, Reflect.get(sandbox, 'emit'));
  // A sandbox with no exit handlers is dropped, since holding it would keep its whole test file in memory.
  return () =>
    void (
      listensForExit(target) ||
      listenersOf(sandbox, 'beforeExit').length > 0 ||
      watched.delete(target)
    );
}

/** Whether a sandbox has an `exit` handler or a wrapped `process.emit`, which is how signal-exit listens. */
function listensForExit(target: WatchedSandbox): boolean {
  const { sandbox } = target;
  return listenersOf(sandbox, 'exit').length > 0 || sandbox.emit !== watched.get(target);
}

export function runAtExit(callback: () => void): () => void {
  listen();
  exitCallbacks.add(callback);
  return () => void exitCallbacks.delete(callback);
}

/** Runs the callbacks of `runAtExit` now, since Node skips them if an `exit` handler calls `process.exit`. */
export function runExitCallbacks(): void {
  for (const callback of exitCallbacks) if (exitCallbacks.delete(callback)) callback();
}

/**
 * Lets only a sandbox's remaining exit handlers take part in the exit that its test expects. `others`, which have been taken
 * off that sandbox, and the handlers of earlier files run afterwards. Returns a function that undoes this.
 */
export function postponeOthers(sandbox: NodeJS.Process, others: Listener[]): () => void {
  expectant = sandbox;
  const cancel = runAtExit(() => {
    const leftovers = [...watched.keys()].flatMap((target): Leftover[] => {
      const isEarlier = target.sandbox !== sandbox;
      const emitExit: Listener = (code) => target.sandbox.emit('exit', code as number);
      const handlers = isEarlier ? [emitExit].filter(() => listensForExit(target)) : others;
      target.unbuffer();
      const isMarked = !isEarlier || target.isMarked();
      return handlers.map((handler) => ({ ...target, handler, isMarked }));
    });
    runLeftovers(leftovers, runAtExit);
  });
  return () => ((expectant = undefined), cancel());
}

export async function emitBeforeExit(wait: () => Promise<unknown>): Promise<void> {
  isNormalEnd = true;
  const listening = [...watched.keys()].filter(
    ({ sandbox }) => listenersOf(sandbox, 'beforeExit').length > 0,
  );
  // A `beforeExit` handler may end the process, so the parent is first told that an exit is expected.
  listening[0]?.link.emit({ type: 'exiting' });
  const ends = listening.map((target) => emit(target, 'beforeExit', 0));
  if (ends.length > 0) await wait();
  for (const end of ends.reverse()) end();
}

function listen(): void {
  if (isListening) return;
  isListening = true;
  process.on('exit', (code) => {
    // Each sandbox's `exit` event gets the current exit code, since signal-exit would reset `process.exitCode` to a stale one.
    for (const target of watched.keys())
      if (listensForExit(target) && target.sandbox === (expectant ?? target.sandbox))
        emit(target, 'exit', Number(process.exitCode ?? code))();
    runExitCallbacks();
    // Node may yet print an uncaught error, which runs Jest's source maps. No code of a test runs from here on.
    if (code) liftMocks();
  });
}

function emit(target: WatchedSandbox, name: string, code: number): () => void {
  target.unbuffer();
  if (isNormalEnd && !target.isMarked()) return emitLeniently(target, name, code);
  const { sandbox } = target;
  // As in plain Node, an `exit` handler finds the code in `process.exitCode`, and a bare `process.exit()` keeps that code.
  if (!isNormalEnd) Reflect.set(sandbox, 'exitCode', process.exitCode);
  const { exitCode } = sandbox;
  try {
    sandbox.emit(name, code);
    if (sandbox.exitCode !== exitCode && name === 'exit') process.exitCode = sandbox.exitCode;
  } catch (error) {
    // Jest's frames are cut from the stack, or they would push the error's message out of the output that a failure shows.
    writeRaw(2, `${describe(error).replace(/\n +at process\.emit [^]*/, '')}\n`);
    if (name !== 'exit') process.exit(1);
    // An `exit` handler's error is reported as a failure and not rethrown, since Jest cannot go on during an exit.
    target.link.emit({ type: 'exit-handler-threw' });
    process.exitCode ||= 1;
  }
  return () => {};
}

function emitLeniently(
  { sandbox, link, origins, ...target }: WatchedSandbox,
  name: string,
  code: number,
): () => void {
  const subject = `A handler of "${name}" in ${target.file.name} failed. Stock Jest never runs it, so the file keeps its result.`;
  const warn = (error: unknown): void => {
    // The warning keeps only the first stack frame, since the other frames differ between processes.
    const reason = describe(error).replace(/(\n +at .*)(\n +at .*)*/, '$1');
    link.emit({ type: 'warning', text: `${subject}\n${reason}` });
  };
  const { exitCode } = sandbox;
  const realCode = process.exitCode;
  link.emit({ type: 'exit-handlers', warning: subject });
  try {
    origins.run({ kind: 'exit-handler', warn }, () => sandbox.emit(name, code));
    if (sandbox.exitCode && sandbox.exitCode !== exitCode)
      warn(`It set process.exitCode to ${sandbox.exitCode}.`);
  } catch (error) {
    warn(error);
  }
  return () => {
    // Jest sets the real exit code if a handler uses the environment that Jest has torn down.
    if (process.exitCode !== realCode) warn('It used require or jest after the end of the tests.');
    process.exitCode = realCode;
    link.emit({ type: 'exit-handlers', warning: undefined });
  };
}

/** Returns an error's stack, or its message, since Jest 30.0 gives no stack to an error that is made after teardown. */
function describe(error: unknown): string {
  const { name, message, stack } = toPlainError(error);
  return stack || (name ? `${name}: ${message}` : message);
}
