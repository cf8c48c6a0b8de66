import { jestPackage } from './packages';

/** Prints a warning that belongs to no test. Warnings go to stderr, since `--json` needs stdout. */
export function warn(message: string): void {
  process.stderr.write(`${jestPackage('chalk').yellow('jest-isolated:')} ${message}\n`);
}

const said = new WeakMap<object, Set<string>>();

export function warnOnce(message: string, run: object): void {
  if (isFirstTime(message, run)) warn(message);
}

export function isFirstTime(key: string, run: object): boolean {
  const keys = said.get(run) ?? new Set();
  const isFirst = !keys.has(key);
  said.set(run, keys.add(key));
  return isFirst;
}
