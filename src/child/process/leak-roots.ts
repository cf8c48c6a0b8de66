// LeakSanitizer looks for pointers only in native memory. After `process.exit` or an uncaught error, Node leaves the JavaScript
// heap standing, so all that V8 and the addons still hold from there would be reported as leaked.
import { readOrEmpty, tryOr } from '../../shared/system/fallback';
import { hasLeakChecker, loadKoffiForExit } from '../../shared/system/koffi';
import { captureCalls } from './frames';
import { withoutMocks } from './mocks';

type Range = [start: bigint, end: bigint];

/** Matches the files from which Node emits `exit` if it is not going to free the JavaScript heap. */
const SUDDEN_EXIT = /^node:internal\/process\/(per_thread|execution)$/;
/** The size of the address range from which a sanitizer's `malloc` takes memory. */
const MALLOC_SPACE = 1n << 42n;
/** Only a sanitizer's shadow memory has readable mappings of this size, but for its small first part. */
const [SHADOW_SIZE, SHADOW_START] = [1n << 30n, 0x7fff8000n];
const LAST_ADDRESS = 1n << 48n;

/** Makes LeakSanitizer, if this process has it, look for pointers in the JavaScript heap after a sudden exit. */
export function showHeapToLeakChecker(): void {
  if (!hasLeakChecker()) return;
  process.on('exit', () => {
    if (!captureCalls().some(({ file }) => SUDDEN_EXIT.test(file))) return;
    // Without koffi, LeakSanitizer reports V8's memory, as it does in plain Node.
    tryOr(undefined, () => withoutMocks(registerRoots));
  });
}

/** Registers all memory as a place for pointers, but for the sanitizer's own. The JavaScript heap may still grow anywhere. */
function registerRoots(): void {
  const self = loadKoffiForExit().load(null);
  const register = self.func('void __lsan_register_root_region(uintptr_t, size_t)');
  const allocated = BigInt(self.func('uintptr_t malloc(size_t)')(1) as number);
  self.func('void free(uintptr_t)')(allocated);
  const heap = allocated - (allocated % MALLOC_SPACE);
  const skipped: Range[] = [
    [heap, heap + MALLOC_SPACE],
    [LAST_ADDRESS, LAST_ADDRESS],
  ];
  const mappings = readOrEmpty('/proc/self/maps', 'latin1').matchAll(
    /^(\w+)-(\w+) r.*?( [/[].*)?$/gm,
  );
  for (const [, from, to, name] of mappings) {
    const [start, end] = [BigInt(`0x${from}`), BigInt(`0x${to}`)];
    // A mapping with a name is a file or the stack, of which LeakSanitizer knows the parts that it can read.
    if (end - start >= SHADOW_SIZE || start === SHADOW_START || name) skipped.push([start, end]);
  }
  let next = 0n;
  for (const [start, end] of skipped.sort(([a], [b]) => Number(a - b))) {
    if (start > next) register(next, start - next);
    if (end > next) next = end;
  }
}
