import { itemAt } from '../../shared/system/lists';
import type { Connection } from './connection';

export interface Host {
  name: string;
  link?: Connection;
}

export type HostFilter = (host: Host) => boolean;

/**
 * Maps slots to hosts, and lends slots to the jobs of a lost host. The queue still counts such a job
 * in its old slot, so the job keeps its locks and goes ahead of later jobs.
 */
export class HostSlots {
  readonly #owners: Host[] = [];
  readonly #taken = new Set<number>();
  #waiting: (() => boolean)[] = [];

  /** Slots are numbered round-robin over the hosts, so that even a small run uses them all. */
  constructor(counts: ReadonlyMap<Host, number>) {
    for (let round = 0; round < Math.max(...counts.values()); round++) {
      for (const [owner, count] of counts) if (round < count) this.#owners.push(owner);
    }
  }

  get count(): number {
    return this.#owners.length;
  }

  ownerOf(slot: number): Host | undefined {
    return this.#owners[slot - 1];
  }

  /**
   * Whether a job may take a slot.
   * A job whose hosts are all lost takes any slot, so that it is reported as failed and not stuck.
   */
  suits(slot: number, mayUse: HostFilter): boolean {
    return (
      this.#isOpen(slot, mayUse) ||
      !this.#owners.some((_, place) => this.#isOpen(place + 1, mayUse))
    );
  }

  /** Waits for a free slot on a live host, preferring `wanted`. Resolves with `undefined` if no usable host is left. */
  take(wanted: number, mayUse: HostFilter): Promise<{ slot: number; owner: Host } | undefined> {
    return new Promise((resolve) => {
      const attempt = (): boolean => {
        const open = [wanted, ...this.#owners.map((_, place) => place + 1)].filter((it) =>
          this.#isOpen(it, mayUse),
        );
        const slot = open.find((it) => !this.#taken.has(it));
        if (slot === undefined && open.length > 0) return false;
        if (slot !== undefined) this.#taken.add(slot);
        resolve(slot === undefined ? undefined : { slot, owner: itemAt(this.#owners, slot - 1) });
        return true;
      };
      if (!attempt()) this.#waiting.push(attempt);
    });
  }

  /** Frees a slot, if one is given, and lets the waiting jobs look for a slot again, as they must after a host is lost. */
  free(slot = 0): void {
    this.#taken.delete(slot);
    this.#waiting = this.#waiting.filter((attempt) => !attempt());
  }

  #isOpen(slot: number, mayUse: HostFilter): boolean {
    const owner = this.ownerOf(slot);
    return owner !== undefined && !owner.link?.loss && mayUse(owner);
  }
}
