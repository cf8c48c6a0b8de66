import { readOrEmpty } from './fallback';

const LIBRARY = /\/lib(?:clang_rt\.)?(?:hwa|a|l)san[-.][^/]*$/m;

let isChecked: boolean | undefined;

/** Whether LeakSanitizer checks this process as it exits, alone or as part of AddressSanitizer. */
export function hasLeakChecker(): boolean {
  // A build of Node can hold the sanitizer itself, and then maps no library for it.
  return (isChecked ??=
    Number(Reflect.get(process.config.variables, 'asan')) === 1 ||
    LIBRARY.test(readOrEmpty('/proc/self/maps', 'latin1')));
}
