import { IS_WINDOWS } from './platform';

/** Changes to an environment. `null` removes a variable, because JSON drops `undefined`. */
export type Variables = Record<string, string | null>;

/** Normalizes a variable's name for comparison, since Windows ignores the case of such names. */
export function foldName(name: string): string {
  return IS_WINDOWS ? name.toUpperCase() : name;
}

export function spellingIn(variables: object, name: string): string {
  if (!IS_WINDOWS) return name;
  return Object.keys(variables).find((it) => foldName(it) === foldName(name)) ?? name;
}

/** Joins several sets of changes to an environment. The last value of a variable wins. */
export function mergeVariables(...sets: (Variables | undefined)[]): Variables {
  const entries = sets.flatMap((set) => Object.entries(set ?? {}));
  return Object.fromEntries(new Map(entries.map((entry) => [foldName(entry[0]), entry])).values());
}

/** Changes an environment in place. Returns a function that changes it back. */
export function applyVariables(env: NodeJS.ProcessEnv, changes: Variables): () => void {
  const before: Variables = {};
  for (const [name, value] of Object.entries(mergeVariables(changes))) {
    const key = spellingIn(env, name);
    before[key] = env[key] ?? null;
    if (value === null) Reflect.deleteProperty(env, key);
    else env[key] = value;
  }
  return () => void applyVariables(env, before);
}

const TRACE = '--trace-sigint';

/** Has a new Node process print its stack on SIGINT. The flag goes in NODE_OPTIONS, to stay out of `execArgv`. */
export function askForTrace(env: NodeJS.ProcessEnv): void {
  env.NODE_OPTIONS = env.NODE_OPTIONS === undefined ? TRACE : `${TRACE} ${env.NODE_OPTIONS}`;
}

export function hideTrace(env: NodeJS.ProcessEnv): void {
  if (env.NODE_OPTIONS === TRACE) delete env.NODE_OPTIONS;
  else if (env.NODE_OPTIONS) env.NODE_OPTIONS = env.NODE_OPTIONS.replace(`${TRACE} `, '');
}
