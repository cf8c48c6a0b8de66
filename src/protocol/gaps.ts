/** Two times that differ by fewer milliseconds count as equal, since they vary that much from one run to the next. */
export const JITTER = 25;

/** The tests, `beforeAll` hooks and `afterAll` hooks that other processes run in a gap, by their places in the file. */
export interface Gap {
  tests: number[];
  hooks: number[];
}

/** The milliseconds that a file's tests and hooks have taken, as far as they have run. */
export type Durations = Record<keyof Gap, Record<number, number>>;

export interface Lack {
  /** The user's words for the work, such as "unreferenced timer". */
  name: string;
  /** A text by which the same work is known in another run of its test. */
  source: string;
  /** The least extra milliseconds in which the work would have got further than it did. */
  time: number;
}

/** A process's account of its wait in one gap. All the times are in milliseconds. */
export interface GapWait extends Gap {
  waited: number;
  /** The work that was cut short, with one entry for each source. */
  lacks: Lack[];
  /** The shortest gap in which late work would still have come ahead of the hooks and the teardown, as it did here. */
  used?: number;
  /** In a second run, the source of all the work that the wait has met. */
  met?: string[];
}

export function isKnown(gap: Gap, { tests }: Durations): boolean {
  return gap.tests.every((place) => place in tests);
}

export function lengthOf(gap: Gap, durations: Durations): number {
  const sum = (kind: keyof Gap): number =>
    gap[kind].reduce((total, place) => total + (durations[kind][place] ?? 0), 0);
  return sum('tests') + sum('hooks');
}
