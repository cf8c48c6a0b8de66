import { jestPackage } from './packages';

/** Tells the user something outside any test's result. Stdout is left to `--json`. */
export function warn(message: string): void {
  process.stderr.write(`${jestPackage('chalk').yellow('jest-isolated:')} ${message}\n`);
}

const said = new WeakMap<object, Set<string>>();

/** `run` is any object that stands for the run. */
export function warnOnce(message: string, run: object): void {
  if (isFirstTime(message, run)) warn(message);
}

/** Returns true only for the first call with that key in a run. */
export function isFirstTime(key: string, run: object): boolean {
  const keys = said.get(run) ?? new Set();
  const isFirst = !keys.has(key);
  said.set(run, keys.add(key));
  return isFirst;
}
