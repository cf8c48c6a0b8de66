import { jestPackage } from './packages';

/** Tells the user something outside any test's result. Stdout is left to `--json`. */
export function warn(message: string): void {
  process.stderr.write(`${jestPackage('chalk').yellow('jest-isolated:')} ${message}\n`);
}
