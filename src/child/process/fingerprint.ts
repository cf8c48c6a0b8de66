import type * as Crypto from 'node:crypto';
import { isTimer } from '../../shared/system/internals';
import {
  codeOf,
  isArrayBufferView,
  isDate,
  isMap,
  isProxy,
  isRegExp,
  isSet,
} from '../../shared/system/unmocked';

/** The classes of Node whose fields are private, so that their instances must be compared as strings. */
const WITH_TEXT = [URL, URLSearchParams];

/** The most values that a fingerprint covers, which bounds the work for a huge or densely linked value. */
const MOST_VALUES = 1000;

/** Returns a short digest of a value, which is the same for an equal value in another process. No getter is called. */
export function fingerprint(root: unknown): number {
  const queue = [root];
  let hash = 0x811c9dc5;
  for (let place = 0; place < Math.min(queue.length, MOST_VALUES); place++) {
    const value = queue[place];
    try {
      const text = `${typeof value} ${describe(value)};`;
      for (let index = 0; index < text.length; index++)
        hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
      if (queue.length < MOST_VALUES) for (const part of partsOf(value)) queue.push(part);
    } catch {
      // A value that cannot be read, such as the exports of an ES module that is still loading, is skipped.
    }
  }
  return hash;
}

function describe(value: unknown): string {
  if (typeof value === 'function') return codeOf(value);
  if (isDate(value)) return String(Date.prototype.getTime.call(value));
  if (isRegExp(value)) return RegExp.prototype.toString.call(value);
  if (isArrayBufferView(value)) return describeBytes(value);
  if (Object(value) !== value) return String(value);
  const prototype: unknown = isProxy(value) || Object.getPrototypeOf(value);
  return WITH_TEXT.find((it) => it.prototype === prototype)?.prototype.toString.call(value) ?? '';
}

function describeBytes({ buffer, byteOffset, byteLength }: ArrayBufferView): string {
  const bytes = new Uint8Array(buffer, byteOffset, byteLength);
  if (byteLength <= MOST_VALUES) return bytes.join();
  const { createHash } = module.require('node:crypto') as typeof Crypto;
  return createHash('sha256').update(bytes).digest('hex');
}

function partsOf(value: unknown): unknown[] {
  if (typeof value !== 'object' || !value || isProxy(value) || isArrayBufferView(value)) return [];
  // A timer's fields change with each tick, and link it to all the other timers.
  if (isTimer(value)) return [];
  if (isMap(value)) return [...Map.prototype.entries.call(value)];
  if (isSet(value)) return [...Set.prototype.values.call(value)];
  if (Array.isArray(value) && value.length > MOST_VALUES)
    return (value as unknown[]).slice(0, MOST_VALUES);
  // An error's fingerprint omits its `stack`, which differs between processes.
  return Object.getOwnPropertyNames(value)
    .filter((key) => key !== 'stack')
    .slice(0, MOST_VALUES)
    .flatMap((key): unknown[] => [key, Reflect.getOwnPropertyDescriptor(value, key)?.value]);
}
