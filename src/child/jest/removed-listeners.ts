import { EventEmitter } from 'node:events';
import { NODE_MODULES } from '../../system/paths';
import { captureFrames } from '../process/frames';
import { watchProperty } from '../process/properties';

type Listener = (...args: unknown[]) => unknown;

type Methods = Record<'on' | 'off', Listener> &
  Record<'eventNames' | 'listeners', (this: object, name?: unknown) => object[]>;

export interface Removed {
  listener: object;
  /** Adds the listener again, and returns a function that removes it. */
  putBack(): () => void;
}

// These methods are saved at load, because tests may mock them and classes may override them.
const { eventNames, listeners, on, off } = EventEmitter.prototype as unknown as Methods;

/** Adds to `removed` each listener that the project's own code removes, until the returned function is called. */
export function watchRemovals(sandbox: typeof globalThis, removed: Removed[]): () => void {
  const fromEmitter = (method: Listener, emitter: object, args: unknown[]): unknown => {
    const before = isCalledByProject() ? listenersOf(emitter) : [];
    const result = Reflect.apply(method, emitter, args);
    for (const [name, listener] of before) {
      if (listeners.call(emitter, name).includes(listener)) continue;
      const putBack = (): (() => void) => {
        on.call(emitter, name, listener);
        return () => void off.call(emitter, name, listener);
      };
      removed.push({ listener, putBack });
    }
    return result;
  };
  const fromTarget = (
    method: Listener,
    self: EventTarget | undefined,
    args: unknown[],
  ): unknown => {
    const target = self ?? (sandbox as unknown as EventTarget);
    const given = args as Parameters<EventTarget['addEventListener']>;
    const putBack = (): (() => void) => {
      target.addEventListener(...given);
      return () => target.removeEventListener(...given);
    };
    if (given[1] && isCalledByProject()) removed.push({ listener: given[1], putBack });
    return Reflect.apply(method, self, args);
  };
  const watch = (
    owner: object,
    key: string,
    apply: ProxyHandler<Listener>['apply'],
  ): (() => void) =>
    watchProperty(owner, key, (method) => new Proxy(method as Listener, { apply }));
  const ends = ['off', 'removeListener', 'removeAllListeners'].map((key) =>
    watch(EventEmitter.prototype, key, fromEmitter),
  );
  // Jest gives jsdom's window a method of its own.
  for (const owner of [sandbox, Reflect.get(Object(sandbox.EventTarget), 'prototype') as object])
    if ('removeEventListener' in Object(owner))
      ends.push(watch(owner, 'removeEventListener', fromTarget));
  return () => ends.forEach((end) => end());
}

function listenersOf(emitter: object): [unknown, object][] {
  return eventNames
    .call(emitter)
    .flatMap((name) => listeners.call(emitter, name).map((it): [unknown, object] => [name, it]));
}

/** A library removes its listeners from things that it has closed, which must not get them back. */
function isCalledByProject(): boolean {
  const file = captureFrames().find((it) => it.file)?.file ?? 'node:';
  return !file.startsWith('node:') && !file.includes(NODE_MODULES);
}
