import type { EventEmitter } from 'node:events';
import { defineMethod } from './properties';

type Watcher = (name: string | symbol, listener: object) => void;

/** Calls `watcher` whenever the emitter gains or loses a listener. `removeAllListeners()` does not end the watch. */
export function watchListeners(
  emitter: EventEmitter,
  change: 'newListener' | 'removeListener',
  watcher: Watcher,
): void {
  emitter.on(change, watcher);
  // eslint-disable-next-line @typescript-eslint/unbound-method -- Each call passes the right `this`.
  const value = new Proxy(emitter.removeAllListeners, {
    apply(remove, self, args): unknown {
      const result: unknown = Reflect.apply(remove, self, args);
      if (!emitter.listeners(change).includes(watcher)) emitter.on(change, watcher);
      return result;
    },
  });
  defineMethod(emitter, 'removeAllListeners', value);
}
