/** Two times that differ by fewer milliseconds count as equal, since they vary that much from one run to the next. */
export const JITTER = 25;

/** The tests, `beforeAll` hooks and `afterAll` hooks that other processes run in a gap, by their places in the file. */
export interface Gap {
  tests: number[];
  hooks: number[];
}

/** The milliseconds that a file's tests and hooks have taken, as far as they have run. */
export type Durations = Record<keyof Gap, Record<number, number>>;

/** A process's account of its wait in one gap. All the times are in milliseconds. */
export interface GapWait extends Gap {
  waited: number;
  /** The least extra time in which late work would have got further than it did. Absent if no work was cut short. */
  lacked?: number;
  /** The shortest gap in which late work would still have come ahead of the hooks and the teardown, as it did here. */
  used?: number;
}

export function lengthOf(gap: Gap, durations: Durations): number {
  const sum = (kind: keyof Gap): number =>
    gap[kind].reduce((total, place) => total + (durations[kind][place] ?? 0), 0);
  return sum('tests') + sum('hooks');
}
