// This is the only module that loads koffi, which is an optional dependency and makes native calls.
import type { load } from 'koffi' with { 'resolution-mode': 'import' };

/** The part of koffi that this package uses. It names no type, since a project may share the copy. */
export interface Koffi {
  load: typeof load;
  errno(): number;
  view(address: bigint, length: number): ArrayBuffer;
}

/** Loads koffi. Throws if it is not installed, or has no binary for this system. */
export function loadKoffi(): Koffi {
  return module.require('koffi') as Koffi;
}
