// This is the only module that loads koffi, which is an optional dependency and makes native calls.
import type { load } from 'koffi' with { 'resolution-mode': 'import' };

/** The part of koffi that this package uses. */
export interface Koffi {
  load: typeof load;
  errno(): number;
  view(address: bigint, length: number): ArrayBuffer;
}

const KOFFIS_FILE = /[\\/](koffi|@koromix)[\\/]/;

let koffi: Koffi | undefined;

/**
 * Loads a copy of koffi that only this package sees. A project that uses koffi itself is then seen
 * to load an addon, and may be in the middle of that. Throws if koffi is not installed, or has no
 * binary for this system.
 */
export function loadKoffi(): Koffi {
  if (koffi) return koffi;
  const projectsCopy = takeFromCache();
  try {
    return (koffi = module.require('koffi') as Koffi);
  } finally {
    takeFromCache();
    Object.assign(require.cache, projectsCopy);
  }
}

function takeFromCache(): NodeJS.Dict<NodeJS.Module> {
  const entries = Object.entries(require.cache).filter(([file]) => KOFFIS_FILE.test(file));
  for (const [file] of entries) delete require.cache[file];
  return Object.fromEntries(entries);
}
