/** Keeps the start and the end of a long series within a size limit, and counts what falls between. */
export class HeadTail<T> {
  readonly #head: T[] = [];
  #dropped = 0;

  readonly #half: number;
  readonly #sizeOf: (item: T) => number;
  #tail: T[] = [];
  /** The index of the oldest item that is still kept. Older items stay in the array, since `shift()` is slow on a long one. */
  #first = 0;
  #headSize = 0;
  #tailSize = 0;

  constructor(budget: number, sizeOf: (item: T) => number) {
    this.#half = budget / 2;
    this.#sizeOf = sizeOf;
  }

  /** Lists the items that are kept. `gap` makes the item that stands for the rest, from their size. */
  list(gap: (dropped: number) => T): T[] {
    const middle = this.#dropped > 0 ? [gap(this.#dropped)] : [];
    return [...this.#head, ...middle, ...this.#tail.slice(this.#first)];
  }

  /** Adds an item, and drops older ones from the middle to stay within the size limit. The newest item is always kept. */
  add(item: T): void {
    const size = this.#sizeOf(item);
    if (this.#tail.length === 0 && this.#headSize + size <= this.#half) {
      this.#head.push(item);
      this.#headSize += size;
      return;
    }
    this.#tail.push(item);
    this.#tailSize += size;
    while (this.#tailSize > this.#half && this.#first < this.#tail.length - 1) {
      const oldest = this.#sizeOf(this.#tail[this.#first++] as T);
      this.#tailSize -= oldest;
      this.#dropped += oldest;
    }
    if (this.#first * 2 > this.#tail.length) {
      this.#tail = this.#tail.slice(this.#first);
      this.#first = 0;
    }
  }
}

export function collectBytes(budget: number): HeadTail<Buffer> {
  return new HeadTail(budget, (chunk) => chunk.length);
}
