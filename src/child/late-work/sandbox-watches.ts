// This file watches for the things that late work does in a sandbox and that Node's async hooks do not show.
import { EventEmitter } from 'node:events';
import { FIELDS, fieldsOf, isMock } from '../../shared/jest/internals';
import { during, intercept, patch, watchProperty } from '../../shared/system/patch';
import { LONGEST_TIMER } from '../../shared/system/platform';
import { codeOf, timers } from '../../shared/system/unmocked';
import type { CircusLoad, Transformed } from '../load/load';
import { listenersOf } from '../process/listeners';
import { onSettled } from '../process/pending-work';

/** Gives each `Atomics.waitAsync` with a time limit an unreferenced timer of that length, so that it counts as work. */
export function trackAtomicWaits({ Atomics: atomics }: typeof globalThis): void {
  if (!atomics || !('waitAsync' in atomics)) return;
  intercept(atomics, 'waitAsync', (wait, self, args) => {
    const result = Reflect.apply(wait, self, args) as { async: boolean; value: Promise<unknown> };
    const limit = Number(args[3]);
    if (result.async && limit < LONGEST_TIMER) {
      // The timer outlasts the limit a little, since V8 times the wait by a clock of its own.
      const timer = timers.setTimeout(() => {}, limit + 10).unref();
      void result.value.then(() => timers.clearTimeout(timer));
    }
    return result;
  });
}

/**
 * Watches for the calls that fail after a file's teardown: `require`, fake timers, and logs if the run keeps Jest's exit code.
 * Returns a function that ends the watch, and tells whether there was such a call.
 */
export function watchUseOfJest({ job, runtime, sandbox }: CircusLoad): () => boolean {
  // Jest reads a flag in each of those calls, to see whether the teardown has come. Jest 30.5 has a class for the flag.
  const fields = fieldsOf('Runtime', runtime);
  const [owner, flag] =
    'testState' in fields ? [fields.testState, 'state'] : [runtime, FIELDS.Runtime.isTornDown];
  let isUsed = !(flag in owner);
  const onRead = (value: unknown): unknown => ((isUsed = true), value);
  const ends = [watchProperty(owner, flag, onRead)];
  if (job.keepsExitCode)
    ends.push(watchProperty(Object(sandbox.console) as object, FIELDS.Console.log, onRead));
  return () => (ends.forEach((end) => end()), isUsed);
}

/**
 * Watches for an event that reaches the project's code, through a listener or through a promise such as that of `events.once`.
 * Returns a function that ends the watch, and tells whether there was such an event.
 */
export function watchListeners(transformed: Transformed): () => boolean {
  const isProjects = (listener: object): boolean => authorOf(listener, transformed) === 'project';
  const { prototype } = EventEmitter;
  const own = Reflect.get(prototype, 'emit');
  let isHeard = false;
  const apply = (emit: typeof own, emitter: EventEmitter, args: [string]): boolean => {
    isHeard ||= listenersOf(emitter, args[0]).some((it) => isProjects(it.listener ?? it));
    const stop = isHeard ? undefined : (onSettled(() => (isHeard = true)) as () => void);
    return during(stop ? [stop] : [], () => Reflect.apply(emit, emitter, args));
  };
  const watched = new Proxy(own, { apply });
  const undo = patch(prototype, 'emit', watched);
  return () => {
    if (prototype.emit === watched) undo();
    return isHeard;
  };
}

/**
 * Tells whose code a callback is. That of Node and jsdom is from outside the sandbox. A mock, a bound function or a
 * promise's `resolve` may lead to any code, and so counts as the project's.
 */
export function authorOf(
  callback: object,
  { codes }: Transformed,
): 'project' | 'library' | 'outside' {
  if (isMock(callback)) return 'project';
  if (callback instanceof Function) return 'outside';
  const code = codeOf(callback);
  const isOwn =
    code.includes('[native code]') || [...codes.values()].some((it) => it.includes(code));
  return isOwn ? 'project' : 'library';
}

export type ConsoleMethod = ((...args: unknown[]) => unknown) & {
  getMockImplementation?(): ConsoleMethod | undefined;
};

export const CONSOLE_METHODS = ['error', 'warn', 'log', 'info', 'debug'] as const;

export function readConsole(sandbox: typeof globalThis): (ConsoleMethod | undefined)[] {
  const console = Object(sandbox.console) as Record<string, ConsoleMethod>;
  return CONSOLE_METHODS.map((name) => console[name]);
}
