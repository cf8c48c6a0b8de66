/** Two times that differ by fewer milliseconds count as equal, since they vary that much from one run to the next. */
export const JITTER = 25;

/** A test, a `beforeAll` hook or an `afterAll` hook, by its place in the file. */
export type Item = `${'test' | 'hook'} ${number}`;

/** The items that other processes run in a gap, in stock Jest's order. An inner list has concurrent tests. */
export type Gap = (Item | Item[])[];

/** The milliseconds that some code has taken. */
export interface Duration {
  total: number;
  /** The part up to the event loop's last turn. No late work can call back in the rest, which is synchronous. */
  turning: number;
}

/** The durations of a file's items, as far as they have run. */
export type Durations = Partial<Record<Item, Duration>>;

export const NO_TIME: Duration = { total: 0, turning: 0 };

export interface Lack {
  /** The user's words for the work, such as "unreferenced timer". */
  name: string;
  /** A text by which the same work is known in another run of its test. */
  source: string;
  /** The least extra milliseconds in which the work would have got further than it did. */
  time: number;
}

/** A process's account of its wait in one gap. All the times are in milliseconds. */
export interface GapWait {
  gap: Gap;
  waited: number;
  /** The work that was cut short, with one entry for each source. */
  lacks: Lack[];
  /** The least `turning` time of the gap with which late work would still have come ahead of the hooks and the teardown, as it did here. */
  used?: number;
  /** The user's words for that work. */
  usedBy?: string[];
  /** In a second run, the source of all the work that the wait has met. */
  met?: string[];
}

/** Returns the duration of two stretches of code that run one after the other. */
export function join(first: Duration, second: Duration): Duration {
  const turning = second.turning > 0 ? first.total + second.turning : first.turning;
  return { total: first.total + second.total, turning };
}

export function durationOf(gap: Gap, durations: Durations): Duration {
  const ofItem = (item: Item): Duration => durations[item] ?? NO_TIME;
  // Concurrent tests take at least as long as the longest of them, and at most as long as all of them in a row.
  const ofAll = (together: Duration[]): Duration => ({
    total: together.reduce(join, NO_TIME).total,
    turning: Math.max(0, ...together.map(({ turning }) => turning)),
  });
  return gap.map((it) => ofAll([it].flat().map(ofItem))).reduce(join, NO_TIME);
}
