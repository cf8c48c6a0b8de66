// Jest creates the merge's sequencer, reporter and results processor itself, so a module variable passes the merge to them.
import type { Merge } from '../../tools/merge/merge';

let current: Merge | undefined;

export function setCurrentMerge(merge: Merge): void {
  current = merge;
}

export function currentMerge(): Merge {
  if (!current) throw new Error('This module can be used only by --isolated-merge.');
  return current;
}
