/** Two times that differ by fewer milliseconds count as equal, since they vary that much from one run to the next. */
export const JITTER = 25;

/** The most milliseconds of running code that count as free time for each callback. */
export const TURN = 1;

/** The type of a call that needs no turn of the event loop: a promise's reaction or a `process.nextTick`. */
export const QUEUED = 'queued callback';

/** The most times by which code runs faster in stock Jest, where earlier tests have loaded and warmed it. */
const WARM_SPEED = 10;

/** The most times by which the same set-up takes longer in one process than in another. */
const SET_UP_SPREAD = 2;

/** A test, a `beforeAll` hook or an `afterAll` hook, by its place in the file. */
export type Item = `${'test' | 'hook'} ${number}`;

/** The concurrent tests of a block that other processes run. */
export interface Together {
  items: Item[];
  /** Whether this process has one of that block's concurrent tests too, so that the others may be over when it ends. */
  overlaps: boolean;
}

/** The items that other processes run in a gap, in stock Jest's order. */
export type Gap = (Item | Together)[];

/** The milliseconds that some code has taken, and the bounds on the time that it would have given to late work. */
export interface Duration {
  total: number;
  /** The part up to the event loop's last turn. No late work can call back in the rest, which is synchronous. */
  turning: number;
  /** The part in which every timer that fell due has fired. An immediate or a request can overtake a later timer. */
  timed: number;
  /** The time that any work is sure to get, in however many steps: the loop's idle time, and `TURN` for each callback. */
  free: number;
}

/** The parts of a duration that late work is sure to get. */
export type SureTime = 'timed' | 'free';

/** The part of a gap for which a second run waits: the most time that late work may get, or else the least. */
export type SecondWait = 'turning' | SureTime;

/** An item's longest duration. `loads` names each load that has run the item, by the id of that load's first test. */
type Measured = Duration & { loads?: number[] };

/** The durations of a file's items, as far as they have run. */
export type Durations = Partial<Record<Item, Measured>>;

export const NO_TIME: Duration = { total: 0, turning: 0, timed: 0, free: 0 };

export interface Lack {
  /** The user's words for the work, such as "unreferenced timer". */
  name: string;
  /** A text by which the same work is known in another run of its test. */
  source: string;
  /** The least extra milliseconds in which the work would have got further than it did. */
  time: number;
}

/** The work that has called back in a wait. */
interface Ran {
  /** The user's words for each kind of that work. */
  names: string[];
  sources: string[];
}

/** Work that has run ahead of an `afterAll` or a teardown that could have broken it. */
export interface Use extends Ran {
  /** The least time of the gap with which the work would have come first in stock Jest too. */
  time: number;
  /** The part of the gap's duration that `time` is held against. */
  of: SureTime;
  /** Whether the work was only the closing of sockets unheard by the project's code, which follows many an awaited request. */
  isClosing?: boolean;
}

/** A wait between a test's body and its `afterEach` hooks. */
export interface HookWait {
  /** The test's place in the file. */
  test: number;
  /** The milliseconds from the end of the test's body to the end of the wait in which its work has called back. */
  time: number;
  /** The keys of the timers that the hooks go on to clear. */
  cleared: string[];
  /** The console's methods whose logs the first run could not judge. */
  unjudged: string[];
}

/** The way in which a second run waits. */
export interface SecondTiming {
  /** The part of each gap in which late work may run. */
  wait: SecondWait;
  hookWaits?: HookWait[];
  /** Whether the timing may be one that stock Jest never has, so that a failure has yet to be confirmed. */
  isGuess?: boolean;
}

/** A process's account of its wait in one gap. All the times are in milliseconds. */
export interface GapWait {
  gap: Gap;
  waited: number;
  /** The work that was cut short, with one entry for each source. */
  lacks: Lack[];
  use?: Use;
  /** Work that has run after the hooks had removed what could have heard it. */
  unheard?: Ran & { hookWaits: HookWait[] };
  /** In a second run, the source of all the work that the wait has met. */
  met?: string[];
}

/** Returns the duration of two stretches of code that run one after the other. */
export function join(first: Duration, second: Duration): Duration {
  const upTo = (part: 'turning' | 'timed'): number =>
    second[part] > 0 ? first.total + second[part] : first[part];
  return {
    total: first.total + second.total,
    turning: upTo('turning'),
    timed: upTo('timed'),
    free: first.free + second.free,
  };
}

export function durationOf(gap: Gap, durations: Durations): Duration {
  const ofItem = (item: Item): Duration => durations[item] ?? NO_TIME;
  // Concurrent tests take at most as long as all of them in a row, and at least as long as the longest of them.
  // The others' synchronous code may fill that one's free time.
  const ofAll = ({ items, overlaps }: Together): Duration => {
    const all = items.map(ofItem);
    const inRow = all.reduce(join, NO_TIME);
    const most = (part: 'total' | 'timed'): number =>
      overlaps ? 0 : Math.max(...all.map((it) => it[part]));
    const free = Math.max(most('total') - (inRow.total - inRow.free), 0);
    return { ...inRow, timed: most('timed'), free };
  };
  return gap.map((it) => (typeof it === 'string' ? ofItem(it) : ofAll(it))).reduce(join, NO_TIME);
}

/**
 * Returns a gap's duration without the waits that may be for a set-up, such as a connection, which stock Jest does only
 * once. Only one load's free time counts, less that of the items that are neither in the gap nor in that load.
 */
export function warmDurationOf(gap: Gap, durations: Durations): Duration {
  const inGap = new Set<string>(itemsOf(gap));
  const ofLoads = new Map<number, number>();
  let outside = 0;
  for (const [item, { free, loads = [] }] of Object.entries(durations) as [Item, Measured][]) {
    const time = inGap.has(item) ? free : SET_UP_SPREAD * free;
    if (!inGap.has(item)) outside += time;
    for (const load of loads) ofLoads.set(load, (ofLoads.get(load) ?? 0) + time);
  }
  const took = durationOf(gap, durations);
  const free = Math.min(took.free, Math.max(Math.max(...ofLoads.values()) - outside, 0));
  return { ...took, timed: Math.max(took.timed - (took.free - free), 0), free };
}

export function itemsOf(gap: Gap): Item[] {
  return gap.flatMap((it) => (typeof it === 'string' ? it : it.items));
}

/** Returns the milliseconds that late work gets in a part of a duration. */
export function timeIn(duration: Duration, part: SecondWait): number {
  const { timed, free } = duration;
  if (part !== 'timed') return duration[part];
  return Math.min(timed, free + (timed - free) / WARM_SPEED);
}
