// A fork has only the thread that made it. Node needs its other threads, so each fork starts them again.
import { closeSync, openSync, readSync } from 'node:fs';
import { tryOr } from '../../shared/system/fallback';
import { loadedByNode } from '../../shared/system/internals';
import { addressOf, allocate, bind, findAddress, wordsAt } from '../../shared/system/libc';
import { readdirSync } from '../../shared/system/unmocked';

const RUNNER = '_ZN4node23WorkerThreadsTaskRunner';
/** In newer Node, the constructor of its runner for V8's tasks also takes a log level, where 0 means no logging. */
const constructor = [`${RUNNER}C1Ei`, `${RUNNER}C1EiNS_21PlatformDebugLogLevelE`].find(findAddress);
const constructRunner = bind(`void ${constructor ?? `${RUNNER}C1`}(uintptr_t, int, int)`);
const drainRunner = bind(`void ${RUNNER}13BlockingDrainEv(uintptr_t)`);
const pthreadCreate = bind('int pthread_create(uintptr_t, uintptr_t, uintptr_t, uintptr_t)');
const clockOfThread = bind('int pthread_getcpuclockid(uintptr_t, uintptr_t)');
const yieldToThreads = bind('int sched_yield()');
const RETURN_AT_ONCE = addressOf('getpid');
const WATCH_FOR_SIGINT = addressOf('_ZN4node20SigintWatchdogHelper17RunSigintWatchdogEPv');

const { runner, sigintThread } = findState();
const scratch = allocate(8);
const lastThread = wordsAt(scratch, 1);
/** An upper bound on the number of threads whose stacks glibc keeps for reuse in a fork. */
let stacks = 8;
/** The threads that an earlier fork has given the stacks of the first template with `tls`. One has the name that Node joins. */
let wanted: bigint[] | undefined;
const cell = new Int32Array(new SharedArrayBuffer(4));
const { notify, waitAsync } = Atomics as unknown as Record<
  'notify' | 'waitAsync',
  (...args: unknown[]) => unknown
>;

/** Waits until Node's worker threads are idle, since a fork must not catch a thread at work. */
export function quietThreads(): void {
  drainRunner(runner);
}

/** Starts Node's threads again in a fork. Returns false if the system has no thread to give. */
export function restartThreads(): boolean {
  if (hasTls() && !occupyOldStacks()) return false;
  // A fork reinitializes V8's task runner in place, since its locks still wait for the template's threads.
  // The runner is needed even under `--single-threaded`.
  constructRunner(runner, 1, 0);
  // After a fork, libuv may not wake the main thread for queued V8 tasks.
  // Posting a new task wakes it, and `Atomics.waitAsync` with a timeout always posts one.
  waitAsync(cell, 0, 0, 1);
  notify(cell, 0);
  // A fork restarts the thread with which `--trace-sigint` locates a hang, and stores its id where Node will look to join it.
  return pthreadCreate(sigintThread, 0, WATCH_FOR_SIGINT, 0) === 0;
}

/**
 * Gives each stack of the template's threads to a thread that ends at once. As Node exits, it joins the thread that
 * `tls` has started. glibc names a thread by its stack, so Node would wait forever if a lasting thread had got that stack.
 */
function occupyOldStacks(): boolean {
  const threads: bigint[] = [];
  while (threads.length < stacks && !wanted?.every((it) => threads.includes(it))) {
    if (pthreadCreate(scratch, 0, RETURN_AT_ONCE, 0) !== 0) return false;
    threads.push(lastThread[0] as bigint);
  }
  // A thread has no clock once it has ended.
  for (const thread of threads) while (clockOfThread(thread, scratch) === 0) yieldToThreads();
  // This fork may become a template, whose forks also get the stacks of the threads that Node starts from here on.
  stacks += 6;
  wanted ??= threads;
  return true;
}

/** Finds Node's private C++ fields by their contents, since their offsets vary. Throws unless each has exactly one match. */
function findState(): { runner: bigint; sigintThread: bigint } {
  // Memory is read through /proc, where a bad address cannot crash the process.
  const memory = openSync('/proc/self/mem', 'r');
  const read = (address: bigint): bigint | undefined => {
    const word = new BigUint64Array(1);
    return tryOr(0, () => readSync(memory, word, 0, 8, address)) === 8 ? word[0] : undefined;
  };
  const findField = (
    name: string,
    object: bigint,
    words: number,
    holds: (word: bigint, field: bigint) => boolean,
  ): bigint => {
    const fields = Array.from({ length: words }, (_, place) => object + BigInt(place * 8));
    const [field, ...others] = fields.filter((it) => holds(read(it) ?? 0n, it));
    if (field === undefined || others.length > 0) throw new Error(`Node's ${name} was not found`);
    return field;
  };
  try {
    const methods = addressOf('_ZTVN4node12NodePlatformE') + 16n;
    const platform = findField(
      'platform',
      addressOf('_ZN4node11per_process11v8_platformE'),
      6,
      (word) => read(word) === methods,
    );
    // Node's shared_ptr to V8's task runner is found by its layout: its second word is its first word minus 16.
    const shared = findField(
      'task runner',
      read(platform) ?? 0n,
      20,
      (word, field) => read(field + 8n) === word - 16n,
    );
    // The thread's pthread_t is recognized as a pointer to a block that starts with its own address.
    const sigintThread = findField(
      'thread for SIGINT',
      addressOf('_ZN4node20SigintWatchdogHelper8instanceE'),
      20,
      (word) => read(word) === word,
    );
    return { runner: read(shared) as bigint, sigintThread };
  } finally {
    closeSync(memory);
  }
}

const usleep = bind('int usleep(unsigned int)');

export const hasTls = (): boolean => loadedByNode.includes('NativeModule tls');

export function watchThreads(): () => boolean {
  const count = (): number => readdirSync('/proc/self/task').length;
  const [before, hadTls] = [count(), hasTls()];
  return () => {
    // Newer Node starts a short-lived thread as `tls` loads, so the thread count gets up to a second to drop again.
    for (let left = hadTls || !hasTls() ? 0 : 500; left > 0 && count() > before; left--)
      usleep(2000);
    return count() > before;
  };
}
