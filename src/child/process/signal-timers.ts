// The timer of `AbortSignal.timeout` cannot be cancelled, so it outlives a request that has ended. It is work only while
// something listens to its signal.
import events from 'node:events';
import { readHidden } from '../../shared/system/internals';
import { codeOf } from '../../shared/system/unmocked';
import { withReader } from './parts';

const getEventListeners = events.getEventListeners.bind(events);

/** Returns the signal that a timer's callback aborts, if it can be found. */
export function signalOf(callback: unknown): WeakRef<object> | undefined {
  const found = withReader((reader) => reader.partsOf(callback).get('weakRef'));
  return typeof Reflect.get(Object(found), 'deref') === 'function'
    ? (found as WeakRef<object>)
    : undefined;
}

export function isHeard(signal: object | undefined): boolean {
  if (!signal) return false;
  const dependants = readHidden(signal, 'dependants') !== undefined;
  return dependants || !getEventListeners(signal as EventTarget, 'abort').every(isFromFetch);
}

/** Node's `fetch` keeps listening after its request has ended. A request that has not ended is work in itself. */
function isFromFetch(listener: unknown): boolean {
  return listener instanceof Function && codeOf(listener).includes('acRef.deref()');
}
