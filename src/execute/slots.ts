import { Owner } from '../shared/system/owner';

/** One of the places in which a job can run. It owns what its jobs leave for each other, such as templates. */
export class Slot extends Owner {
  /** `number` counts from 1, and is the JEST_WORKER_ID of the slot's processes. */
  constructor(readonly number: number) {
    super();
  }
}

export class Slots {
  readonly #slots: Slot[] = [];

  /** `count` grows once the hosts have offered their slots. */
  constructor(public count: number) {}

  at(number: number): Slot {
    this.#slots[number] ??= new Slot(number);
    return this.#slots[number];
  }

  /** Calls `use` for each item, in the first `count` slots side by side. */
  async share<T>(
    items: readonly T[],
    use: (item: T, slot: Slot) => Promise<void>,
    count = this.count,
  ): Promise<void> {
    const shared = items.values();
    const fill = async (_: unknown, index: number): Promise<void> => {
      for (const item of shared) await use(item, this.at(index + 1));
    };
    await Promise.all(Array.from({ length: count }, fill));
  }

  release(): Promise<unknown> {
    return Promise.all(this.#slots.map((slot) => slot.release()));
  }
}
