import { isMock } from '../../shared/jest/internals';
import { tryOr } from '../../shared/system/fallback';
import { codeOf, isProxy } from '../../shared/system/unmocked';
import { fingerprint } from './fingerprint';
import { type PartReader, withReader } from './parts';

/** The digest of each variable, by the path with which a function names it, such as `state.errors`. */
export type Digests = Map<string, number>;

export interface Reading {
  digests: Digests;
  /** The paths that are the subject of an `expect`, an assertion or an `if`. */
  checked: Set<string>;
  /** The mock function at each path that leads to one. */
  mocks: Map<string, unknown>;
  /** Whether some state cannot be read, since V8 does not show the `this` of an arrow function. */
  hasHidden: boolean;
  /** Whether the function throws or asserts, or hands over a callback that does. */
  mayFail: boolean;
}

type Mock = (() => unknown) & { mock: { calls: unknown[] } };
type Page = { document?: { documentElement: { outerHTML: string } } };

/** Matches the paths in a function's source, except those of coverage counters, which any code changes. */
const PATH = /(?<![\w$]|[^.]\.)(?!cov_)[A-Za-z_$][\w$]*(\??\.[\w$]+)*/g;
/** Matches the path that comes first in an `expect`, an assertion or an `if`. */
const SUBJECT = /(?<=\b(expect|assert[\w.]*|if)\)?\s*\(\s*!?)[\w$]+(\??\.[\w$]+)*/g;
/** Matches a name that is a whole argument, or is assigned to anything but the console, whose checks every wait keeps up. */
const HANDED_OVER = /(?<=[(,=:]\s*)(?<!\bconsole[.[]\S+\s*=\s*)[\w$]+(?=\s*[,;)}\n])/g;
const FAILS = /\b(throw|expect|assert)\b/;
const USES_THIS = /\bthis\s*(\??\.|\[)/;
/** The most functions that are read, which bounds the work for a function with many helpers. */
const MOST_FUNCTIONS = 30;

/** Digests the variables that a function names, and those that its helpers name. `sandbox` is its global object. */
export function readVariables(root: object, sandbox: typeof globalThis): Reading {
  return withReader((parts) => new VariableReader(parts, sandbox).read(root));
}

class VariableReader {
  readonly #parts: PartReader;
  readonly #sandbox: typeof globalThis;
  /** The functions to read, each with the object that it is a method of. */
  readonly #functions = new Map<object, unknown>();
  readonly #reading: Reading = {
    digests: new Map(),
    checked: new Set(),
    mocks: new Map(),
    hasHidden: false,
    mayFail: false,
  };

  constructor(parts: PartReader, sandbox: typeof globalThis) {
    this.#parts = parts;
    this.#sandbox = sandbox;
  }

  read(root: object): Reading {
    this.#follow(root, undefined);
    for (const [fn, self] of this.#functions) {
      const code = codeOf(fn);
      const captured = new Map([...this.#parts.partsOf(fn), ['this', self]]);
      this.#reading.hasHidden ||= !self && USES_THIS.test(code);
      for (const path of code.match(SUBJECT) ?? []) this.#reading.checked.add(path);
      // A value that cannot be read, such as a revoked proxy, is left out.
      for (const path of new Set(code.match(PATH)))
        tryOr(undefined, () => this.#readPath(path, captured));
      if (fn === root) this.#reading.mayFail = mayFail(code, captured);
    }
    return this.#reading;
  }

  #follow(fn: object, self: unknown): void {
    const parts = this.#parts.partsOf(fn);
    const target = parts.get('[[TargetFunction]]');
    if (target) {
      this.#note('arguments', fingerprint(parts.get('[[BoundArgs]]')));
      this.#follow(target, parts.get('[[BoundThis]]'));
    } else if (!this.#functions.has(fn) && this.#functions.size < MOST_FUNCTIONS)
      this.#functions.set(fn, self);
  }

  #readPath(path: string, captured: Map<string, unknown>): void {
    const sandbox = this.#sandbox;
    const [name = '', ...keys] = path.split(/\??\./);
    if (name === 'document' && !captured.has(name))
      return this.#note(path, fingerprint((sandbox as Page).document?.documentElement.outerHTML));
    let holder: unknown;
    let value = captured.has(name) ? captured.get(name) : ownValue(sandbox, name);
    // A global function, such as `expect`, keeps no data of the tests.
    if (typeof value === 'function' && !captured.has(name)) return;
    for (const key of keys) {
      const next = value === sandbox ? ownValue(sandbox, key) : memberOf(value, key);
      if (next === undefined && value !== sandbox) break;
      [holder, value] = [value, next];
    }
    if (typeof value !== 'function') holder = value;
    else if (isMock(value)) return this.#noteMock(path, value as Mock);
    // Node's and Jest's own functions, which come from outside the sandbox, keep no data of the tests.
    else if (value instanceof Function) return;
    else this.#follow(value, holder);
    // A method may read all of its object.
    if (holder !== sandbox && holder !== sandbox.process)
      this.#note(path, fingerprint([holder, ...this.#privateFieldsOf(holder)]));
  }

  #privateFieldsOf(value: unknown): unknown[] {
    const parts = isData(value) ? [...this.#parts.partsOf(value)] : [];
    return parts.filter(([name]) => name.startsWith('#'));
  }

  #noteMock(path: string, mock: Mock): void {
    this.#reading.mocks.set(path, mock);
    this.#note(path, mock.mock.calls.length);
  }

  #note(path: string, digest: number): void {
    const { digests } = this.#reading;
    digests.set(path, (digests.get(path) ?? 0) + digest);
  }
}

function mayFail(code: string, captured: Map<string, unknown>): boolean {
  const callbacks = (code.match(HANDED_OVER) ?? []).map((name) => captured.get(name));
  const codes = callbacks.flatMap((it) => (typeof it === 'function' ? codeOf(it) : []));
  return [code, ...codes].some((it) => FAILS.test(it));
}

/** Returns an object's own property, or a method that it has from a class that the sandbox's code has defined. */
function memberOf(object: unknown, name: string): unknown {
  for (let owner = object; isData(owner); owner = Object.getPrototypeOf(owner)) {
    const value = ownValue(owner, name);
    if (value === undefined) continue;
    const isBuiltIn = value instanceof Function || (typeof value === 'function' && isNative(value));
    return owner === object || !isBuiltIn ? value : undefined;
  }
  return undefined;
}

function isNative(fn: object): boolean {
  return codeOf(fn).includes('[native code]');
}

function isData(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !isProxy(value);
}

function ownValue(owner: object, name: string): unknown {
  return Reflect.getOwnPropertyDescriptor(owner, name)?.value;
}
