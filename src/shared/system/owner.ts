/** Something with a lifetime, such as a run or a slot, that releases what it owns when that time is over. */
export class Owner {
  readonly #releases: (() => unknown)[] = [];

  /** `release` may be called more than once, as when a run is aborted and then ends. */
  own(release: () => unknown): void {
    this.#releases.unshift(release);
  }

  /** Releases each thing in turn, the newest first. An error does not keep the older things from being released. */
  release(): Promise<void> {
    return this.#releases.reduce<Promise<void>>((last, it) => last.finally(it), Promise.resolve());
  }
}
