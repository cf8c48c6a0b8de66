import type { Link } from '../../protocol/events';
import { toPlainError } from '../../protocol/plain';
import { writeRaw } from '../../system/unmocked';
import type { Origins } from './origins';

type Sandbox = NodeJS.Process & NodeJS.EventEmitter;

/** A sandbox whose `exit` and `beforeExit` handlers run when the real process ends. */
interface Guest {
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
const guests = new Map<Guest, unknown>();
const lastWords = new Set<() => void>();
let isListening = false;
let isNormalEnd = false;

/** Runs a sandbox's exit handlers as the process ends. Call the returned function when the sandbox's file ends. */
export function runHandlersAtEnd(guest: Guest): () => void {
  listen();
  const { sandbox } = guest;
  guests.set(guest, Reflect.get(sandbox, 'emit'));
  // A sandbox with no exit handlers is dropped, since holding it would keep its whole test file in memory.
  return () =>
    void (hearsExit(guest) || sandbox.listenerCount('beforeExit') > 0 || guests.delete(guest));
}

/** Whether a sandbox listens for `exit`. The library signal-exit adds no handler, and wraps `emit` instead. */
function hearsExit(guest: Guest): boolean {
  const { sandbox } = guest;
  return sandbox.listenerCount('exit') > 0 || sandbox.emit !== guests.get(guest);
}

/** Runs a callback after all other code if the process exits. Returns a function that cancels the callback. */
export function sayAtExit(say: () => void): () => void {
  listen();
  lastWords.add(say);
  return () => void lastWords.delete(say);
}

/** Runs the final exit callbacks now. An exit from within an `exit` handler needs this, since Node then calls no other. */
export function sayLastWords(): void {
  for (const say of lastWords) if (lastWords.delete(say)) say();
}

/** Runs the sandboxes' `beforeExit` handlers once the job is done. `wait` waits for the work that they start. */
export async function emitBeforeExit(wait: () => Promise<unknown>): Promise<void> {
  isNormalEnd = true;
  const listening = [...guests.keys()].filter(
    ({ sandbox }) => sandbox.listenerCount('beforeExit') > 0,
  );
  // The parent is told of the exit first, since a `beforeExit` handler may end the process.
  listening[0]?.link.emit({ type: 'exiting' });
  const ends = listening.map((guest) => emit(guest, 'beforeExit', 0));
  if (ends.length > 0) await wait();
  for (const end of ends) end();
}

function listen(): void {
  if (isListening) return;
  isListening = true;
  process.on('exit', (code) => {
    // Each file's handlers get the current exit code, since signal-exit writes back the code that it is given.
    for (const guest of guests.keys())
      if (hearsExit(guest)) emit(guest, 'exit', Number(process.exitCode ?? code))();
    sayLastWords();
  });
}

/** Emits `exit` or `beforeExit` in a sandbox. Call the returned function once the handlers' work is over. */
function emit(guest: Guest, name: string, code: number): () => void {
  guest.unbuffer();
  if (isNormalEnd && !guest.isMarked()) return emitLeniently(guest, name, code);
  const { sandbox } = guest;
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
    guest.link.emit({ type: 'exit-handler-threw' });
    process.exitCode ||= 1;
  }
  return () => {};
}

function emitLeniently(
  { sandbox, link, origins, ...guest }: Guest,
  name: string,
  code: number,
): () => void {
  const subject = `A handler of "${name}" in ${guest.file.name} failed. Stock Jest never runs it, so the file keeps its result.`;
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
