import { plural } from './text';

/** Shows what a search is doing: one line that changes on a terminal, and plain lines elsewhere. */
export class Progress {
  readonly #isTerminal = process.stderr.isTTY;

  show(activity: string, stepsLeft?: number): void {
    const line =
      stepsLeft === undefined ? activity : `${activity} (about ${plural(stepsLeft, 'step')} left)`;
    this.clear();
    // A line that wraps could not be cleared again.
    process.stderr.write(
      this.#isTerminal ? line.slice(0, (process.stderr.columns || 80) - 1) : `${line}\n`,
    );
  }

  clear(): void {
    if (this.#isTerminal) process.stderr.write('\r\x1b[K');
  }
}
