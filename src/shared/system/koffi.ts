// This is the only module that loads koffi, which is an optional dependency and makes native calls.
import type { load } from 'koffi' with { 'resolution-mode': 'import' };
import { readOrEmpty } from './fallback';

export interface Koffi {
  load: typeof load;
  errno(): number;
  view(address: bigint, length: number): ArrayBuffer;
}

const KOFFIS_FILE = /[\\/](koffi|@koromix)[\\/]/;

let koffi: Koffi | undefined;

/**
 * Loads a private copy of koffi, so that a project's own `require` of koffi still shows as the load of
 * an addon. Throws if koffi is not installed, has no binary for this system, or would fail a check for leaks.
 */
export function loadKoffi(): Koffi {
  if (hasLeakChecker()) throw new Error('LeakSanitizer would report the memory that koffi keeps');
  return loadKoffiForExit();
}

/** Loads koffi even under LeakSanitizer, for a process that is exiting at once. koffi leaks only as Node frees its heap. */
export function loadKoffiForExit(): Koffi {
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

const LIBRARY = /\/lib(?:clang_rt\.)?(?:hwa|a|l)san[-.][^/]*$/m;

let isChecked: boolean | undefined;

/** Whether LeakSanitizer checks this process as it exits, alone or as part of AddressSanitizer. */
export function hasLeakChecker(): boolean {
  // A build of Node can hold the sanitizer itself, and then maps no library for it.
  return (isChecked ??=
    Number(Reflect.get(process.config.variables, 'asan')) === 1 ||
    LIBRARY.test(readOrEmpty('/proc/self/maps', 'latin1')));
}
