import { EventEmitter } from 'node:events';
import { intercept } from '../../shared/system/patch';

export type Listener = ((...args: unknown[]) => unknown) & { listener?: Listener };
type Watcher = (name: string | symbol, listener: object) => void;

// eslint-disable-next-line @typescript-eslint/unbound-method -- Tests may mock the originals.
const { eventNames, prependListener, rawListeners, removeListener } = EventEmitter.prototype;

export function isSignal(name: unknown): name is string {
  return typeof name === 'string' && /^SIG[A-Z0-9]+$/.test(name);
}

export function listenersOf(emitter: EventEmitter, name: string | symbol): Listener[] {
  return rawListeners.call(emitter, name) as Listener[];
}

export function listListeners(emitter: EventEmitter): [string | symbol, Listener][] {
  return eventNames
    .call(emitter)
    .flatMap((name) => listenersOf(emitter, name).map((it): [typeof name, Listener] => [name, it]));
}

/** Removes the listeners that `isPicked` chooses from an emitter, until `putBack` is called. */
export function takeListeners(
  emitter: EventEmitter,
  isPicked: (name: string | symbol, listener: Listener) => boolean,
): { taken: [string | symbol, Listener][]; putBack: () => void } {
  const taken = listListeners(emitter).filter((it) => isPicked(...it));
  for (const it of taken) removeListener.apply(emitter, it);
  return {
    taken,
    putBack: () => taken.toReversed().forEach((it) => prependListener.apply(emitter, it)),
  };
}

/** Calls `watcher` whenever the emitter gains or loses a listener. `removeAllListeners()` does not end the watch. */
export function watchListeners(
  emitter: EventEmitter,
  change: 'newListener' | 'removeListener',
  watcher: Watcher,
): void {
  emitter.on(change, watcher);
  intercept(emitter, 'removeAllListeners', (remove, self, args) => {
    const result: unknown = Reflect.apply(remove, self, args);
    if (!emitter.listeners(change).includes(watcher)) emitter.on(change, watcher);
    return result;
  });
}
