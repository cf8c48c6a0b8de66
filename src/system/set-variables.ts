// Comparing the environment with its start would miss a variable that is set to the value it had.
import { foldName, type Variables } from './variables';

/** The command loads this before Jest reads its config. */
const atStart = { ...process.env };
let keys: Set<string> | undefined;
const offers = new Map<string, () => string>();

/** Notes each variable that is set or removed from now on. */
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

/** Sets a variable only when it is first read by its name, since its value is costly to find. */
export function offerVariable(name: string, find: () => string): void {
  watchVariables();
  Reflect.deleteProperty(process.env, name);
  offers.set(name, find);
}

/** Gives an offered variable its value, once that has become known by other means. */
export function settleOffer(name: string, value: string): void {
  if (offers.has(name)) process.env[name] = value;
}

/** What the config and `globalSetup` have set, if they were watched. */
export function setVariables(): Variables | undefined {
  if (!keys) return undefined;
  const all = [...Object.keys(atStart), ...Object.keys(process.env)];
  // Reading an offered variable by its name would set it, so this reads a copy.
  const now = { ...process.env };
  const changed = all.filter((key) => atStart[key] !== now[key]);
  return Object.fromEntries([...keys, ...changed].map((key) => [key, now[key] ?? null]));
}
