import { relativePath } from '../shared/system/paths';
import { type Timing, type Timings, writeTimings } from './timings';

export const timingOfTest = new WeakMap<object, Timing>();

/** Each run's timings. Jest makes one runner for each set of runner options, and they all write the same file. */
const runs = new WeakMap<object, Timings>();

export class TimingsRecorder {
  readonly #output: string;
  readonly #rootDir: string;
  readonly #timings: Timings;

  constructor(output: string, rootDir: string, run: object) {
    this.#output = output;
    this.#rootDir = rootDir;
    this.#timings = runs.get(run) ?? new Map<string, Timing>();
    runs.set(run, this.#timings);
  }

  /** Adds a file's timing. The times of a file that several projects run are added up. */
  note(file: string, { duration, groups }: Timing): void {
    const name = relativePath(this.#rootDir, file);
    const before = this.#timings.get(name) ?? { duration: 0, groups: [] };
    this.#timings.set(name, {
      duration: before.duration + duration,
      groups: [...new Set([...before.groups, ...groups])].sort(),
    });
  }

  save(): void {
    writeTimings(this.#output, this.#timings);
  }
}
