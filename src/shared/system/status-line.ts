import { plural } from './text';

export class StatusLine {
  readonly #isTerminal = process.stderr.isTTY;

  show(activity: string, stepsLeft?: number): void {
    const line =
      stepsLeft === undefined ? activity : `${activity} (about ${plural(stepsLeft, 'step')} left)`;
    this.clear();
    // The status line is cut to the terminal's width, because a wrapped line cannot be cleared.
    process.stderr.write(
      this.#isTerminal ? line.slice(0, (process.stderr.columns || 80) - 1) : `${line}\n`,
    );
  }

  clear(): void {
    if (this.#isTerminal) process.stderr.write('\r\x1b[K');
  }
}
