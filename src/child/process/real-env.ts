import { foldName, spellingIn } from '../../shared/system/variables';

type Variables = NodeJS.ProcessEnv;

const real = process.env;

/** Copies the real environment for `connectRealEnv`. Call this before the sandbox is made. */
export function copyRealEnv(): Variables {
  return { ...real };
}

/**
 * Keeps a sandbox's `process.env` and the real environment alike, so that `TZ`, native code and subprocesses see what a
 * test sets. Tests still use Jest's copy, since it accepts values that the real one rejects.
 * `onUse` gets the name of each variable that is read or changed. Returns a function that disconnects the two.
 */
export function connectRealEnv(
  sandbox: NodeJS.Process,
  before: Variables,
  onUse?: (name: string) => void,
): () => void {
  const copy = sandbox.env;
  /** The value of each variable when the sandbox and the real environment last agreed, keyed by `foldName`. */
  const agreed = new Map(Object.entries(before).map(([key, value]) => [foldName(key), value]));

  const push = (key: string | symbol): true => {
    if (typeof key === 'symbol') return true;
    onUse?.(key);
    const property = Reflect.getOwnPropertyDescriptor(copy, key);
    // A getter that a test defines on `process.env` is not copied to the real environment, since copying would call it.
    if (!property) delete real[key];
    else if ('value' in property) real[key] = String(property.value);
    agreed.set(foldName(key), real[key]);
    return true;
  };
  const pull = (key: string | symbol): void => {
    if (typeof key === 'symbol') return;
    const value = Object.hasOwn(real, key) ? real[key] : undefined;
    if (value === agreed.get(foldName(key))) return;
    agreed.set(foldName(key), value);
    if (value === undefined) Reflect.deleteProperty(copy, key);
    else Reflect.set(copy, spellingIn(copy, key), value);
  };

  const read = (key: string | symbol): void => {
    pull(key);
    if (typeof key === 'string') onUse?.(key);
  };

  // A custom environment's constructor may have changed the sandbox's variables, the real ones, or both.
  for (const key of new Set([...Object.keys(before), ...Object.keys(copy)])) {
    if (copy[key] !== before[key] && copy[key] !== real[key]) push(key);
  }
  const connected: Variables = new Proxy(copy, {
    set: (_, key, value, receiver) =>
      receiver === connected
        ? Reflect.set(copy, key, value) && push(key)
        : Reflect.set(copy, key, value, receiver),
    defineProperty: (_, key, property) => Reflect.defineProperty(copy, key, property) && push(key),
    deleteProperty: (_, key) => Reflect.deleteProperty(copy, key) && push(key),
    get: (_, key): unknown => (read(key), Reflect.get(copy, key)),
    has: (_, key) => (read(key), Reflect.has(copy, key)),
    getOwnPropertyDescriptor: (_, key) => (read(key), Reflect.getOwnPropertyDescriptor(copy, key)),
    ownKeys() {
      for (const key of new Set([...Object.keys(real), ...agreed.keys()])) read(key);
      return Reflect.ownKeys(copy);
    },
  });
  Reflect.set(sandbox, 'env', connected);

  // The real `process.env` becomes a getter, so that subprocesses inherit any object that a test assigns to `process.env`.
  const property = Reflect.getOwnPropertyDescriptor(process, 'env') as PropertyDescriptor;
  // The sandbox is held weakly, or `--detectLeaks` would see a leak.
  const weak = new WeakRef(sandbox);
  let outer = real;
  Reflect.defineProperty(process, 'env', {
    get() {
      const env = weak.deref()?.env ?? connected;
      return env === connected ? outer : env;
    },
    set: (value: Variables) => void (outer = value),
  });
  return () => void Reflect.defineProperty(process, 'env', { ...property, value: outer });
}
