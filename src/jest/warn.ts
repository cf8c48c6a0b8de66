import { jestPackage } from './packages';

/** Tells the user something outside any test's result. Stdout is left to `--json`. */
export function warn(message: string): void {
  process.stderr.write(`${jestPackage('chalk').yellow('jest-isolated:')} ${message}\n`);
}

const said = new WeakMap<object, Set<string>>();

/** `run` is any object that stands for the run. */
export function warnOnce(message: string, run: object): void {
  const messages = said.get(run) ?? new Set();
  if (!messages.has(message)) warn(message);
  said.set(run, messages.add(message));
}
