import util from 'node:util';
import { fingerprint } from './fingerprint';
import { withReader } from './parts';

const { isProxy } = util.types;
const { toString } = Function.prototype as { toString: (this: unknown) => string };
/** Matches the names in a function's source, except those of coverage counters, which any code changes. */
const NAME = /(?<![\w$])(?!cov_)[A-Za-z_$][\w$]*/g;
/** The most functions that are read, which bounds the work for a function with many helpers. */
const MOST_FUNCTIONS = 30;

/**
 * Returns a digest of the variables that a function names, and of those that its helpers name. A mock counts by its number
 * of calls. `sandbox` is the function's global object.
 */
export function digestVariables(root: object, sandbox: typeof globalThis): string {
  const ignored: unknown[] = [sandbox, sandbox.process, sandbox.console];
  const functions = new Set([root]);
  const digests: number[] = [];
  const follow = (value: unknown): void => {
    if (typeof value === 'function' && functions.size < MOST_FUNCTIONS) functions.add(value);
  };
  const digestOne = (fn: object, captured: Map<string, unknown>): void => {
    const names = new Set(toString.call(fn).match(NAME));
    for (const name of names) {
      const value = captured.has(name) ? captured.get(name) : ownValue(sandbox, name);
      // A global function, such as `expect`, keeps no data of the tests.
      if (ignored.includes(value) || (typeof value === 'function' && !captured.has(name))) continue;
      digests.push(fingerprint(value));
      follow(value);
      // The members that the function names may be mocks or helpers, as in `logger.error` or `errors.verify()`.
      if (Object(value) === value && !isProxy(value))
        for (const key of names) follow(ownValue(value as object, key));
    }
  };
  withReader((reader) => {
    for (const fn of functions) {
      if (ownValue(fn, '_isMockFunction'))
        digests.push((fn as { mock: { calls: [] } }).mock.calls.length);
      else digestOne(fn, reader.partsOf(fn));
    }
  });
  return digests.join();
}

function ownValue(owner: object, name: string): unknown {
  return Reflect.getOwnPropertyDescriptor(owner, name)?.value;
}
