import type { Answers, OnceOutcome } from '../shared/protocol/events';

/** Keeps the values of `once()` for a whole run, and knows which process is producing each value still to come. */
export class OnceStore {
  readonly #outcomes = new Map<string, OnceOutcome>();
  readonly #producers = new Map<string, object>();

  claim(key: string, claimant: object): Answers['once'] {
    const outcome = this.#outcomes.get(key);
    if (outcome) return outcome;
    if (this.#producers.has(key)) return 'wait';
    this.#producers.set(key, claimant);
    return 'produce';
  }

  settle(key: string, outcome: OnceOutcome): void {
    this.#outcomes.set(key, outcome);
    this.#producers.delete(key);
  }

  /** Frees the `once()` keys that an ended file or dead process was producing, so that a waiting caller takes over. */
  release(claimant: object): void {
    for (const [key, producer] of this.#producers) {
      if (producer === claimant) this.#producers.delete(key);
    }
  }
}
