import type { Link } from '../../protocol/events';
import { toPlainError } from '../../protocol/plain';
import { writeRaw } from '../../system/unmocked';
import type { Origins } from './origins';

type Sandbox = NodeJS.Process & NodeJS.EventEmitter;

/** A sandbox whose `exit` and `beforeExit` handlers run when the real process ends. */
interface WatchedSandbox {
  sandbox: Sandbox;
  link: Link;
  origins: Origins;
  file: { name: string };
  /** Whether the file has marks. At a normal end, an exit handler can fail only such a file, since stock Jest runs none. */
  isMarked(): boolean;
  /** Makes the sandbox's `console` write straight to stdout and stderr, which works after teardown too. */
  unbuffer(): void;
}

/** Each sandbox's original `process.emit`, so that a library's wrapper around it can be noticed. */
const watched = new Map<WatchedSandbox, unknown>();
const exitCallbacks = new Set<() => void>();
let isListening = false;
let isNormalEnd = false;

/** Runs a sandbox's exit handlers as the process ends. Call the returned function when the sandbox's file ends. */
export function runHandlersAtEnd(target: WatchedSandbox): () => void {
  listen();
  const { sandbox } = target;
  watched.set(target, Reflect.get(sandbox, 'emit'));
  // A sandbox with no exit handlers is dropped, since holding it would keep its whole test file in memory.
  return () =>
    void (
      listensForExit(target) ||
      sandbox.listenerCount('beforeExit') > 0 ||
      watched.delete(target)
    );
}

/** Whether a sandbox listens for `exit`. The library signal-exit adds no handler, and wraps `emit` instead. */
function listensForExit(target: WatchedSandbox): boolean {
  const { sandbox } = target;
  return sandbox.listenerCount('exit') > 0 || sandbox.emit !== watched.get(target);
}

/** Runs a callback after all other code if the process exits. Returns a function that cancels the callback. */
export function runAtExit(callback: () => void): () => void {
  listen();
  exitCallbacks.add(callback);
  return () => void exitCallbacks.delete(callback);
}

/** Runs the final exit callbacks now. An exit from within an `exit` handler needs this, since Node then calls no other. */
export function runExitCallbacks(): void {
  for (const callback of exitCallbacks) if (exitCallbacks.delete(callback)) callback();
}

/** Runs the sandboxes' `beforeExit` handlers once the job is done. `wait` waits for the work that they start. */
export async function emitBeforeExit(wait: () => Promise<unknown>): Promise<void> {
  isNormalEnd = true;
  const listening = [...watched.keys()].filter(
    ({ sandbox }) => sandbox.listenerCount('beforeExit') > 0,
  );
  // The parent is told of the exit first, since a `beforeExit` handler may end the process.
  listening[0]?.link.emit({ type: 'exiting' });
  const ends = listening.map((target) => emit(target, 'beforeExit', 0));
  if (ends.length > 0) await wait();
  for (const end of ends) end();
}

function listen(): void {
  if (isListening) return;
  isListening = true;
  process.on('exit', (code) => {
    // Each file's handlers get the current exit code, since signal-exit writes back the code that it is given.
    for (const target of watched.keys())
      if (listensForExit(target)) emit(target, 'exit', Number(process.exitCode ?? code))();
    runExitCallbacks();
  });
}

function emit(target: WatchedSandbox, name: string, code: number): () => void {
  target.unbuffer();
  if (isNormalEnd && !target.isMarked()) return emitLeniently(target, name, code);
  const { sandbox } = target;
  // As in plain Node, a handler finds the exit code in `process.exitCode`, and a bare `process.exit()` keeps it.
  if (!isNormalEnd) Reflect.set(sandbox, 'exitCode', process.exitCode);
  const { exitCode } = sandbox;
  try {
    sandbox.emit(name, code);
    if (sandbox.exitCode !== exitCode && name === 'exit') process.exitCode = sandbox.exitCode;
  } catch (error) {
    // Jest's frames below the handler would push the message out of the failure's last output.
    writeRaw(2, `${describe(error).replace(/\n +at process\.emit [^]*/, '')}\n`);
    if (name !== 'exit') process.exit(1);
    // Node would throw the handler's error to the caller of `process.exit`, but Jest cannot go on in a process that is exiting.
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
    // Only the first frame is kept, since the frames below the handler differ from one process to the next.
    const reason = describe(error).replace(/(\n +at .*)(\n +at .*)*/, '$1');
    link.emit({ type: 'warning', text: `${subject}\n${reason}` });
  };
  const { exitCode } = sandbox;
  link.emit({ type: 'exit-handlers', warning: subject });
  try {
    origins.run({ kind: 'exit-handler', warn }, () => sandbox.emit(name, code));
    if (sandbox.exitCode && sandbox.exitCode !== exitCode)
      warn(`It set process.exitCode to ${sandbox.exitCode}.`);
  } catch (error) {
    warn(error);
  }
  return () => link.emit({ type: 'exit-handlers', warning: undefined });
}

/** Returns an error's stack, or its message, since Jest 30.0 gives no stack to an error that is made after teardown. */
function describe(error: unknown): string {
  const { name, message, stack } = toPlainError(error);
  return stack || (name ? `${name}: ${message}` : message);
}
