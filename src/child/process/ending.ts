import { writeRaw } from '../../system/unmocked';

type Sandbox = NodeJS.Process & NodeJS.EventEmitter;

/** A sandbox whose `exit` and `beforeExit` handlers are real. */
interface Guest {
  sandbox: Sandbox;
  /** Makes its `console` write straight to stdout and stderr, which works after teardown too. */
  unbuffer(): void;
}

const guests = new Set<Guest>();
const lastWords = new Set<() => void>();
let isListening = false;

/** Runs a sandbox's handlers as the process ends. Call what it returns as its file ends. */
export function runHandlersAtEnd(guest: Guest): () => void {
  listen();
  guests.add(guest);
  const { sandbox } = guest;
  // Holding it would keep all of its file in memory.
  return () =>
    void (
      sandbox.listenerCount('exit') + sandbox.listenerCount('beforeExit') > 0 ||
      guests.delete(guest)
    );
}

/** Has `say` run after all other code, if the process exits. Returns a function that takes it back. */
export function sayAtExit(say: () => void): () => void {
  listen();
  lastWords.add(say);
  return () => void lastWords.delete(say);
}

/** For an exit from within an `exit` handler, after which Node calls no other. */
export function sayLastWords(): void {
  for (const say of lastWords) if (lastWords.delete(say)) say();
}

/** Returns whether there was a handler. `announce` comes first, since a handler may exit. */
export function emitBeforeExit(announce: () => void): boolean {
  const listening = [...guests].filter(({ sandbox }) => sandbox.listenerCount('beforeExit') > 0);
  if (listening.length > 0) announce();
  for (const guest of listening) emit(guest, 'beforeExit', 0);
  return listening.length > 0;
}

function listen(): void {
  if (isListening) return;
  isListening = true;
  process.on('exit', (code) => {
    for (const guest of guests) emit(guest, 'exit', code);
    sayLastWords();
  });
}

function emit(guest: Guest, name: string, code: number): void {
  const { sandbox } = guest;
  const { exitCode } = sandbox;
  guest.unbuffer();
  try {
    sandbox.emit(name, code);
    if (sandbox.exitCode !== exitCode && name === 'exit') process.exitCode = sandbox.exitCode;
  } catch (error) {
    // Node's own report, and its code for an error in a handler of its own.
    writeRaw(2, `${(error as Error | undefined)?.stack ?? String(error)}\n`);
    if (name === 'exit') process.exitCode = 7;
    else process.exit(1);
  }
}
