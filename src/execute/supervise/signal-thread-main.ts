// This is the entry file of the signal thread. libuv gives a signal to every event loop that watches it, so this
// thread receives signals and enforces `stopTimeout` while Jest's main thread is blocked.
import { write } from 'node:fs';
import type * as Inspector from 'node:inspector';
import { parentPort, workerData } from 'node:worker_threads';
import { killSelf, prepareEndBy } from './end-by-signal';
import {
  CLEAN_UP,
  SignalMemory,
  SIGNALS,
  type StopSignal,
  type ThreadMessage,
} from './signal-memory';
import { describeCutOff, isRepeat, stopLimit } from './stop-limit';

/** The milliseconds to wait after each attempt to end Jest's process, before a harsher attempt. */
const WAIT_LIMIT = 500;

// Node connects `process.on` to signals only in the main thread, so this thread calls Node's internals.
const { startListeningIfSignal, stopListeningIfSignal } = module.require(
  'internal/process/signal',
) as Record<'startListeningIfSignal' | 'stopListeningIfSignal', (signal: string) => void>;
const { cells, stopTimeout } = workerData as Pick<SignalMemory, 'cells'> & { stopTimeout: number };
const memory = new SignalMemory(cells);
let first: { signal: StopSignal; at: number } | undefined;

// `setImmediate` lets a pending signal be read before its libuv handle closes.
parentPort?.on('message', () => setImmediate(followMainThread));
followMainThread();

function followMainThread(): void {
  // The signal thread announces that it listens before it checks that it should,
  // so that the main thread's request to stop is never missed.
  memory.write('isListening', 1);
  if (memory.read('isWanted') === 0) return closeHandles();
  for (const signal of SIGNALS) {
    if (process.listenerCount(signal) === 0) process.on(signal, () => onSignal(signal));
    startListeningIfSignal(signal);
  }
  const known = memory.first;
  if (known && !first) startLimit(known);
  tell({ type: 'listening' });
}

function closeHandles(): void {
  for (const signal of SIGNALS) {
    process.removeAllListeners(signal);
    stopListeningIfSignal(signal);
  }
  memory.write('isListening', 0);
}

function onSignal(signal: StopSignal): void {
  if (!first) {
    memory.noteFirst(signal);
    startLimit(signal);
    tell({ type: 'first', signal });
  } else if (!isRepeat(signal, first.signal, performance.now() - first.at)) {
    tell({ type: 'second', signal });
    setTimeout(forceEnd, WAIT_LIMIT, signal);
  }
}

function startLimit(signal: StopSignal): void {
  first = { signal, at: performance.now() };
  const limit = stopLimit(stopTimeout, memory.read(signal) === 1);
  const explain = (): void => {
    // A write to a full pipe may never finish, so a timer ends the process if the write's callback does not.
    const text = `\njest-isolated: ${describeCutOff(signal, limit, 'blocked')}\n`;
    write(2, text, () => forceEnd(signal));
    setTimeout(forceEnd, WAIT_LIMIT, signal);
  };
  setTimeout(() => {
    tell({ type: 'expired', signal });
    setTimeout(explain, WAIT_LIMIT);
  }, limit);
}

/** Ends Jest's process from the signal thread, when the main thread has not exited in time after a signal. */
function forceEnd(signal: StopSignal): void {
  closeHandles();
  try {
    const end = prepareEndBy(signal);
    cleanUpInMainThread(signal);
    end();
    memory.waitWhile('isListening', 0, 2 * WAIT_LIMIT);
  } finally {
    // SIGKILL is the last resort, since a main thread that is blocked in a call such as `execSync` may swallow the first signal.
    killSelf(signal);
  }
}

/** Runs the clean-up in a blocked main thread, through an inspector session between threads, which opens no port. */
function cleanUpInMainThread(signal: StopSignal): void {
  if (!process.features.inspector) return;
  const session = new (module.require('node:inspector') as typeof Inspector).Session();
  session.connectToMainThread();
  session.post('Runtime.evaluate', {
    expression: `process[Symbol.for('${CLEAN_UP}')]('${signal}')`,
  });
  memory.waitWhile('isCleanedUp', 0, 2 * WAIT_LIMIT);
}

function tell(message: ThreadMessage): void {
  parentPort?.postMessage(message);
}
