import { isMock } from '../../shared/jest/internals';
import { tryOr } from '../../shared/system/fallback';

type Fingerprint = Map<string, unknown>;
type Sandbox = typeof globalThis;

const CORE_MODULES = (
  'assert buffer child_process crypto dgram dns events fs fs/promises http https net os path ' +
  'querystring readline stream timers tls url util zlib'
).split(' ');
const BUILT_INS =
  'Array Date Error Function Intl JSON Map Math Number Object Promise RegExp Set String console'.split(
    ' ',
  );
const TIMER_GLOBAL =
  /^globalThis\.((set|clear)(Timeout|Interval|Immediate)|(request|cancel)(AnimationFrame|IdleCallback)|Date|Intl|Temporal|performance|queueMicrotask)\b/;

const getters = new WeakMap<object, () => unknown>();

/** Finds the changes to the state that tests share, for the report of a search for pollution. */
export class StateProbe {
  #process?: Fingerprint;
  #sandbox: Fingerprint = new Map();

  rememberProcess(): void {
    this.#process ??= fingerprintProcess();
  }

  rememberSandbox(sandbox: Sandbox): void {
    this.#sandbox = fingerprintSandbox(sandbox);
  }

  changes(sandbox: Sandbox): string[] {
    const now = fingerprintSandbox(sandbox);
    let inSandbox = compare(this.#sandbox, now);
    if (isFake(now.get('globalThis.setTimeout')) && inSandbox.some((it) => TIMER_GLOBAL.test(it))) {
      inSandbox = [
        'fake timers were turned on',
        ...inSandbox.filter((it) => !TIMER_GLOBAL.test(it)),
      ];
    }
    return [
      ...new Set([
        ...compare(this.#process ?? new Map<string, unknown>(), fingerprintProcess()),
        ...inSandbox,
      ]),
    ];
  }
}

function fingerprintProcess(): Fingerprint {
  const print: Fingerprint = new Map([
    ['the working directory', tryOr(undefined, () => process.cwd())],
  ]);
  for (const name of CORE_MODULES) {
    const exported = module.require(`node:${name}`) as object;
    addProperties(print, name.replace('/', '.'), exported);
    for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(exported))) {
      if (/^[A-Z]/.test(key) && typeof value === 'function') {
        addProperties(print, `${name}.${key}.prototype`, (value as () => void).prototype);
      }
    }
  }
  addProperties(print, 'process.env', process.env);
  return print;
}

function fingerprintSandbox(sandbox: Sandbox): Fingerprint {
  const print: Fingerprint = new Map();
  addProperties(print, 'globalThis', sandbox);
  addProperties(print, 'process.env', sandbox.process.env);
  for (const name of BUILT_INS) {
    const builtIn = print.get(`globalThis.${name}`) as { prototype?: unknown } | undefined;
    addProperties(print, `globalThis.${name}`, builtIn);
    addProperties(print, `globalThis.${name}.prototype`, builtIn?.prototype);
  }
  return print;
}

/** Adds an object's properties to a fingerprint, through their descriptors, so that no getter runs. */
function addProperties(print: Fingerprint, prefix: string, object: unknown): void {
  if (Object(object) !== object) return;
  for (const [key, property] of Object.entries(Object.getOwnPropertyDescriptors(object))) {
    if (!key.startsWith('_') || prefix === 'globalThis' || prefix === 'process.env') {
      // eslint-disable-next-line @typescript-eslint/unbound-method -- The method is only compared.
      const { get } = property;
      print.set(`${prefix}.${key}`, get ?? property.value);
      if (get) getters.set(get, () => readThrough(get, object as object, key));
    }
  }
}

/** Calls a getter that a property once had. A lazy getter defines its property anew, so the present one is put back. */
function readThrough(get: () => unknown, object: object, key: string): unknown {
  const present = Object.getOwnPropertyDescriptor(object, key);
  try {
    return get.call(object);
  } catch {
    return get;
  } finally {
    if (present) Reflect.defineProperty(object, key, present);
  }
}

/** Whether a property has only turned from a lazy getter into its value, as Node's `buffer.Blob` does when it is read. */
function isLoaded(before: unknown, after: unknown): boolean {
  const read = getters.get(before as object);
  return read !== undefined && after !== undefined && Object.is(read(), after);
}

function compare(before: Fingerprint, after: Fingerprint): string[] {
  const changed = [...new Set([...before.keys(), ...after.keys()])].filter(
    (key) => before.has(key) !== after.has(key) || !Object.is(before.get(key), after.get(key)),
  );
  const isOutermost = (key: string): boolean => !changed.some((it) => key.startsWith(`${it}.`));
  const isReal = (key: string): boolean => !isLoaded(before.get(key), after.get(key));
  return changed
    .filter(isOutermost)
    .filter(isReal)
    .map((key) => {
      if (!before.has(key)) return `${key} was added`;
      return after.has(key) ? `${key} was changed` : `${key} was removed`;
    });
}

function isFake(timer: unknown): boolean {
  return typeof timer === 'function' && ('clock' in timer || isMock(timer));
}
