import type { Variables } from '../mark/types';

/** Changes an environment in place. Returns a function that changes it back. */
export function applyVariables(env: NodeJS.ProcessEnv, changes: Variables): () => void {
  const before: Variables = {};
  for (const [key, value] of Object.entries(changes)) {
    before[key] = env[key] ?? null;
    if (value === null) Reflect.deleteProperty(env, key);
    else env[key] = value;
  }
  return () => void applyVariables(env, before);
}
