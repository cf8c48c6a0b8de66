import { jestPackage } from './packages';

/** Prints a warning that belongs to no test. Warnings go to stderr, since `--json` needs stdout. */
export function warn(message: string): void {
  process.stderr.write(`${jestPackage('chalk').yellow('jest-isolated:')} ${message}\n`);
}

/** Prints each warning once for a run. */
export class Warnings {
  readonly #said = new Set<string>();

  once(message: string): void {
    if (this.isNew(message)) warn(message);
  }

  isNew(key: string): boolean {
    return !this.#said.has(key) && Boolean(this.#said.add(key));
  }
}
