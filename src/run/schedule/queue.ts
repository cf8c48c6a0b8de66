/** The tiers of work, the most urgent first. An awaited file is one that may add tests to a named group. */
const TIERS = ['unmarked tests', 'awaited file', 'ordinary'] as const;

/**
 * The order on a tie. A group runs before a new file loads, so that started files finish early and free their
 * memory. A bound group comes last, since it is better left to the slot that has its file's template.
 */
const KINDS = ['group', 'file', 'bound group'] as const;

/** An item's place in the queue. The first field that differs decides, and equal ranks keep their order. */
export interface Rank {
  tier: (typeof TIERS)[number];
  /** The mark's `priority`. The highest goes first. */
  priority: number;
  /** The expected duration in milliseconds. The longest goes first. */
  weight: number;
  kind: (typeof KINDS)[number];
}

export interface Demand {
  rank: Rank;
  locks: readonly string[];
  exclusive: boolean;
  /**
   * A key that related jobs share.
   * A slot prefers a job with the same key as its last one, unless a mark's priority says otherwise.
   */
  affinity?: unknown;
}

type Suits<T> = (item: T, slot: number) => boolean;

/** Decides which item runs when, and in which slot. The queue does no I/O. */
export class Queue<T extends Demand> {
  readonly #slots: (T | undefined)[];
  readonly #capacities: ReadonlyMap<string, number>;
  readonly #suits: Suits<T>;
  readonly #affinities: unknown[] = [];
  #waiting: T[] = [];

  /** `suits` says whether a queue item may take a slot. Every item must always suit at least one slot. */
  constructor(
    slots: number,
    capacities: ReadonlyMap<string, number>,
    suits: Suits<T> = () => true,
  ) {
    this.#suits = suits;
    this.#slots = Array.from({ length: slots });
    this.#capacities = capacities;
  }

  get waiting(): readonly T[] {
    return this.#waiting;
  }

  get isIdle(): boolean {
    return this.#waiting.length === 0 && this.#slots.every((item) => !item);
  }

  get isHeldExclusively(): boolean {
    return this.#slots.some((item) => item?.exclusive);
  }

  explainIdleness(): { slots: number[]; reasons: string[] } {
    const slots = this.#slots.flatMap((item, index) => (item ? [] : [index + 1]));
    const waiting = slots.length > 0 ? this.#waiting : [];
    const held = new Set(this.#slots.flatMap((item) => item?.locks ?? []));
    const isBarred =
      waiting.length > 0 && (this.isHeldExclusively || waiting.some((item) => item.exclusive));
    const locks = waiting.flatMap((item) => item.locks.filter((lock) => held.has(lock)));
    return { slots, reasons: [...new Set(locks), ...(isBarred ? ['an exclusive group'] : [])] };
  }

  add(item: T): void {
    let [low, high] = [0, this.#waiting.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (outranks(item.rank, (this.#waiting[middle] as T).rank)) high = middle;
      else low = middle + 1;
    }
    this.#waiting.splice(low, 0, item);
  }

  /**
   * Takes all the items that can start now, each with a slot numbered from 1. An item gets all its locks or none, so
   * nothing deadlocks. A waiting item reserves its locks against later items, so nothing starves.
   */
  start(): { item: T; slot: number }[] {
    const running = this.#slots.filter((item) => item !== undefined);
    const claims = new Map<string, number>();
    const claim = ({ locks }: T): void => {
      for (const lock of new Set(locks)) claims.set(lock, (claims.get(lock) ?? 0) + 1);
    };
    const isFree = (lock: string): boolean =>
      (claims.get(lock) ?? 0) < (this.#capacities.get(lock) ?? 1);
    running.forEach(claim);

    const started: { item: T; slot: number }[] = [];
    let isBarred = this.isHeldExclusively;
    const take = (place: number, free: number): void => {
      const [item] = this.#waiting.splice(place, 1) as [T];
      this.#slots[free] = item;
      this.#affinities[free] = item.affinity;
      started.push({ item, slot: free + 1 });
    };
    for (const [free, affinity] of this.#affinities.entries()) {
      const place =
        isBarred || this.#slots[free] || !affinity ? -1 : this.#findByAffinity(affinity);
      if (place !== -1 && this.#suits(this.#waiting[place] as T, free + 1)) take(place, free);
    }
    for (let place = 0; !isBarred && place < this.#waiting.length; place++) {
      const item = this.#waiting[place] as T;
      if (!this.#slots.includes(undefined)) break;
      const free = this.#slots.findIndex((it, index) => !it && this.#suits(item, index + 1));
      const isReady = item.exclusive
        ? running.length + started.length === 0
        : item.locks.every(isFree);
      if (isReady && free !== -1) take(place--, free);
      claim(item);
      isBarred = item.exclusive;
    }
    return started;
  }

  finish(slot: number): void {
    this.#slots[slot - 1] = undefined;
  }

  clear(): T[] {
    return this.#waiting.splice(0);
  }

  #findByAffinity(affinity: unknown): number {
    const { tier, priority } = this.#waiting[0]?.rank ?? {};
    for (const [place, item] of this.#waiting.entries()) {
      if (item.exclusive || item.rank.tier !== tier || item.rank.priority !== priority) break;
      if (item.affinity === affinity && item.locks.length === 0) return place;
    }
    return -1;
  }
}

function outranks(a: Rank, b: Rank): boolean {
  if (a.tier !== b.tier) return TIERS.indexOf(a.tier) < TIERS.indexOf(b.tier);
  if (a.priority !== b.priority) return a.priority > b.priority;
  if (a.weight !== b.weight) return a.weight > b.weight;
  return KINDS.indexOf(a.kind) < KINDS.indexOf(b.kind);
}
