// Comparing the environment with its start would miss a variable that is set to the value it had.
import type { Variables } from './variables';

/** The command loads this before Jest reads its config. */
const atStart = { ...process.env };
let keys: Set<string> | undefined;

/** Notes each variable that is set or removed from now on. */
export function watchVariables(): void {
  if (keys) return;
  const written = (keys = new Set(['NODE_ENV']));
  const note = (key: string | symbol): unknown => typeof key === 'string' && written.add(key);
  process.env = new Proxy(process.env, {
    set: (env, key, value) => (note(key), Reflect.set(env, key, value)),
    defineProperty: (env, key, property) => (note(key), Reflect.defineProperty(env, key, property)),
    deleteProperty: (env, key) => (note(key), Reflect.deleteProperty(env, key)),
  });
}

/** What the config and `globalSetup` have set, if they were watched. */
export function setVariables(): Variables | undefined {
  if (!keys) return undefined;
  const all = [...Object.keys(atStart), ...Object.keys(process.env)];
  const changed = all.filter((key) => atStart[key] !== process.env[key]);
  return Object.fromEntries([...keys, ...changed].map((key) => [key, process.env[key] ?? null]));
}
