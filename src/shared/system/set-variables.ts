// Writes to `process.env` are watched, since a comparison would miss a variable that is set to the value it had.
import { foldName, type Variables } from './variables';

/** The variables as they were before Jest read its config. The `jest-isolated` command loads this module first to capture them. */
const atStart = { ...process.env };
let keys: Set<string> | undefined;
const offers = new Map<string, () => string>();

export function watchVariables(): void {
  if (keys) return;
  const written = (keys = new Set(['NODE_ENV']));
  const note = (key: string | symbol): unknown => typeof key === 'string' && written.add(key);
  process.env = new Proxy(process.env, {
    get(env, key): unknown {
      const offer = typeof key === 'string' && offers.get(foldName(key));
      if (offer && !Object.hasOwn(env, key)) Reflect.set(env, key, offer());
      return Reflect.get(env, key);
    },
    set: (env, key, value) => (note(key), Reflect.set(env, key, value)),
    defineProperty: (env, key, property) => (note(key), Reflect.defineProperty(env, key, property)),
    deleteProperty: (env, key) => (note(key), Reflect.deleteProperty(env, key)),
  });
}

/** Sets an environment variable lazily, at its first read by name, for a value that is costly to find. */
export function offerVariable(name: string, find: () => string): void {
  watchVariables();
  Reflect.deleteProperty(process.env, name);
  offers.set(name, find);
}

export function settleOffer(name: string, value: string): void {
  if (offers.has(name)) process.env[name] = value;
}

/** Returns the variables that the config and `globalSetup` have set, or `undefined` if nothing watched them. */
export function setVariables(): Variables | undefined {
  if (!keys) return undefined;
  const all = [...Object.keys(atStart), ...Object.keys(process.env)];
  // The values come from a copy of `process.env`, since reading a variable by name could trigger one that is computed on demand.
  const now = { ...process.env };
  const changed = all.filter((key) => atStart[key] !== now[key]);
  return Object.fromEntries([...keys, ...changed].map((key) => [key, now[key] ?? null]));
}
