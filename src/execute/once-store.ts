import type { Answers, OnceOutcome } from '../shared/protocol/events';

/** Keeps the values of `once()` for a whole run, and knows which process is producing each value still to come. */
export class OnceStore {
  readonly #keys = new Map<string, OnceOutcome | { producer: object }>();

  claim(key: string, producer: object): Answers['once'] {
    const known = this.#keys.get(key);
    if (known) return 'producer' in known ? 'wait' : known;
    this.#keys.set(key, { producer });
    return 'produce';
  }

  settle(key: string, outcome: OnceOutcome): void {
    this.#keys.set(key, outcome);
  }

  /** Frees the `once()` keys that an ended file or dead process was producing, so that a waiting caller takes over. */
  release(claimant: object): void {
    for (const [key, known] of this.#keys) {
      if ('producer' in known && known.producer === claimant) this.#keys.delete(key);
    }
  }
}
