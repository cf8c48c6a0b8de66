/** Changes to an environment. `null` removes a variable, because JSON drops `undefined`. */
export type Variables = Record<string, string | null>;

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

const TRACE = '--trace-sigint';

/** Has Node print its stack on SIGINT. On the command line, the flag would show in every thread. */
export function askForTrace(env: NodeJS.ProcessEnv): void {
  env.NODE_OPTIONS = env.NODE_OPTIONS === undefined ? TRACE : `${TRACE} ${env.NODE_OPTIONS}`;
}

/** Undoes that in the process that has started with it. */
export function hideTrace(env: NodeJS.ProcessEnv): void {
  if (env.NODE_OPTIONS === TRACE) delete env.NODE_OPTIONS;
  else if (env.NODE_OPTIONS) env.NODE_OPTIONS = env.NODE_OPTIONS.replace(`${TRACE} `, '');
}
