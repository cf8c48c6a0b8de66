import util from 'node:util';

const { isDate, isMap, isProxy, isRegExp, isSet, isArrayBufferView } = util.types;

/** Bounds the work for a huge or densely linked value. */
const MOST_VALUES = 1000;

/** A short digest of a value, which is the same for an equal value in another process. It runs none of the user's code. */
export function fingerprint(root: unknown): number {
  const queue = [root];
  let hash = 0x811c9dc5;
  for (let place = 0; place < Math.min(queue.length, MOST_VALUES); place++) {
    const value = queue[place];
    const text = `${typeof value} ${describe(value)};`;
    for (let index = 0; index < text.length; index++)
      hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
    try {
      if (queue.length < MOST_VALUES) for (const part of partsOf(value)) queue.push(part);
    } catch {
      // The exports of an ES module that is still loading cannot be read.
    }
  }
  return hash;
}

function describe(value: unknown): string {
  if (typeof value === 'function') return Function.prototype.toString.call(value);
  if (isDate(value)) return String(Date.prototype.getTime.call(value));
  if (isRegExp(value)) return RegExp.prototype.toString.call(value);
  if (!isArrayBufferView(value)) return Object(value) === value ? '' : String(value);
  return new Uint8Array(
    value.buffer,
    value.byteOffset,
    Math.min(value.byteLength, MOST_VALUES),
  ).join();
}

function partsOf(value: unknown): unknown[] {
  if (typeof value !== 'object' || !value || isProxy(value) || isArrayBufferView(value)) return [];
  if (isMap(value)) return [...Map.prototype.entries.call(value)];
  if (isSet(value)) return [...Set.prototype.values.call(value)];
  if (Array.isArray(value) && value.length > MOST_VALUES)
    return (value as unknown[]).slice(0, MOST_VALUES);
  // An error's stack tells which process made it.
  return Object.getOwnPropertyNames(value)
    .filter((key) => key !== 'stack')
    .slice(0, MOST_VALUES)
    .flatMap((key): unknown[] => [key, Reflect.getOwnPropertyDescriptor(value, key)?.value]);
}
