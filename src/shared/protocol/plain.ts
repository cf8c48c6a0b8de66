import { tryOr } from '../system/fallback';
import { inspect, isNativeError } from '../system/unmocked';

// Node's functions are saved when this module loads, because tests may mock them.

/** The most values that `toPlain` copies, since a matcher's result may hold something as large as a DOM node. */
const MOST_VALUES = 100_000;
const DEEPEST = 100;

export interface PlainError {
  name?: string;
  message: string;
  stack?: string;
  code?: unknown;
  cause?: unknown;
  errors?: unknown[];
}

/** Copies any value into one that JSON can hold. Never throws. */
export function toPlain(root: unknown): unknown {
  const ancestors = new Set<object>();
  let budget = MOST_VALUES;

  const copy = (read: () => unknown): unknown => {
    try {
      const value = read();
      if (typeof value === 'bigint') return `${value}n`;
      if (typeof value === 'function' || typeof value === 'symbol') return undefined;
      if (typeof value !== 'object' || value === null) return value;
      if (ancestors.has(value)) return '[Circular]';
      if (--budget < 0 || ancestors.size >= DEEPEST) return '[Truncated]';
      ancestors.add(value);
      try {
        return copyObject(value as Record<string, unknown>);
      } finally {
        ancestors.delete(value);
      }
    } catch {
      return '[Unreadable]';
    }
  };

  const copyObject = (value: Record<string, unknown>): unknown => {
    if (Array.isArray(value)) return Array.from(value, (item: unknown) => copy(() => item));
    const { toJSON } = value;
    if (typeof toJSON === 'function') return copy(() => toJSON.call(value));
    return Object.fromEntries(Object.keys(value).map((key) => [key, copy(() => value[key])]));
  };

  return copy(() => root);
}

/** Copies a thrown value into JSON, with the non-enumerable properties that Jest prints for an error. */
export function toPlainError(thrown: unknown, ancestors: unknown[] = []): PlainError {
  if (typeof thrown === 'string') return { message: thrown, stack: '' };
  const read = (key: string): unknown =>
    tryOr(undefined, () => (thrown as Record<string, unknown>)[key]);
  const text = (key: string): string | undefined => {
    const value = read(key);
    return typeof value === 'string' ? value : undefined;
  };
  const nested = (value: unknown): unknown => {
    if (value === thrown || ancestors.includes(value)) return '[Circular]';
    return isNativeError(value) ? toPlainError(value, [...ancestors, thrown]) : toPlain(value);
  };
  const errors = read('errors');
  return {
    name: text('name'),
    message: text('message') ?? `thrown: ${inspect(toPlain(thrown), { depth: 3 })}`,
    stack: text('stack') ?? '',
    code: toPlain(read('code')),
    cause: nested(read('cause')),
    errors: Array.isArray(errors) ? Array.from(errors, nested) : undefined,
  };
}

export function toError({ message, ...rest }: PlainError): Error {
  const error = new Error(message);
  for (const [key, value] of Object.entries(rest)) {
    if (value === undefined) continue;
    const nested = key === 'cause' && typeof (value as PlainError | null)?.stack === 'string';
    Object.defineProperty(error, key, {
      value: nested ? toError(value as PlainError) : value,
      configurable: true,
      writable: true,
    });
  }
  return error;
}
