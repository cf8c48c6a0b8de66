/** What the parts of a `LoadWatch` report to. An effect is worded to follow "its set-up" or "loading its file". */
export interface Findings {
  /** Whether a report still matters. It does not between two stages, or once sharing has been ruled out. */
  isWatching(): boolean;
  /** Reports an effect that rules out sharing the load. `file` is the module that has caused it. */
  effect(effect: string, file?: string): void;
  /** Reports that the running code takes a value that differs between processes. `forkSafe` can accept such a value. */
  value(effect: string): void;
}
