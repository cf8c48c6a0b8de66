import util from 'node:util';
import { tryOr } from '../../system/fallback';
import { fingerprint } from './fingerprint';
import { withReader } from './parts';

/** The digest of each variable, by the path with which a function names it, such as `state.errors`. */
export type Digests = Map<string, number>;

type Mock = (() => unknown) & { mock: { calls: unknown[] } };

const { isProxy } = util.types;
const { toString } = Function.prototype as { toString: (this: unknown) => string };
/** Matches the paths in a function's source, except those of coverage counters, which any code changes. */
const PATH = /(?<![\w$]|[^.]\.)(?!cov_)[A-Za-z_$][\w$]*(\??\.[\w$]+)*/g;
/** The most functions that are read, which bounds the work for a function with many helpers. */
const MOST_FUNCTIONS = 30;

/**
 * Digests the variables that a function names, and those that its helpers name. A mock counts by its number of calls.
 * `sandbox` is the function's global object.
 */
export function digestVariables(root: object, sandbox: typeof globalThis): Digests {
  const functions = new Set([root]);
  const digests: Digests = new Map();
  const note = (path: string, digest: number): void =>
    void digests.set(path, (digests.get(path) ?? 0) + digest);
  const read = (path: string, captured: Map<string, unknown>): void => {
    const [name = '', ...keys] = path.split(/\??\./);
    let holder: unknown;
    let value = captured.has(name) ? captured.get(name) : ownValue(sandbox, name);
    // A global function, such as `expect`, keeps no data of the tests.
    if (typeof value === 'function' && !captured.has(name)) return;
    for (const key of keys) {
      const next = value === sandbox || isData(value) ? ownValue(value as object, key) : undefined;
      if (next === undefined && value !== sandbox) break;
      [holder, value] = [value, next];
    }
    if (typeof value !== 'function') holder = value;
    else if (ownValue(value, '_isMockFunction'))
      return note(path, (value as Mock).mock.calls.length);
    // Node's and Jest's own functions, which come from outside the sandbox, keep no data of the tests.
    else if (value instanceof Function) return;
    else if (functions.size < MOST_FUNCTIONS) functions.add(value);
    // A method may read all of its object.
    if (holder !== sandbox && holder !== sandbox.process) note(path, fingerprint(holder));
  };
  withReader((reader) => {
    for (const fn of functions)
      for (const path of new Set(toString.call(fn).match(PATH)))
        // A value that cannot be read, such as a revoked proxy, is left out.
        tryOr(undefined, () => read(path, reader.partsOf(fn)));
  });
  return digests;
}

export function findChanged(before: Digests, after: Digests): string[] {
  return [...after.keys()].filter((path) => after.get(path) !== before.get(path));
}

function isData(value: unknown): boolean {
  return typeof value === 'object' && value !== null && !isProxy(value);
}

function ownValue(owner: object, name: string): unknown {
  return Reflect.getOwnPropertyDescriptor(owner, name)?.value;
}
