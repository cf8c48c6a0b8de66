// This file makes the `fork` system call. V8 marks each page that it maps as one that a fork does not get. That mark
// is undone first, and since any JavaScript may map a page, none may run between the two steps. So the steps are a
// chain of C contexts, each of which calls one function and goes on to the next.
import { addressOf, allocate, bind, errno, wordsAt } from '../../shared/system/libc';
import { readFileSync } from '../../shared/system/unmocked';

const madvise = bind('int madvise(uintptr_t, size_t, int)');
const getcontext = bind('int getcontext(uintptr_t)');
const makecontext = bind(
  'void makecontext(uintptr_t, uintptr_t, int, uintptr_t, uintptr_t, uintptr_t)',
);
const swapcontext = bind('int swapcontext(uintptr_t, uintptr_t)');

const [MADVISE, FORK] = [addressOf('madvise'), addressOf('fork')];
const MADV_DOFORK = 11n;
const ENOMEM = 12;
const END_OF_MEMORY = 0x7ffffffff000n;
const STACK_SIZE = 256 * 1024;
const CONTEXT_SIZE = 4096;
/** Matches the kernel's and devices' lines in /proc/self/maps. Those ranges are not passed to `madvise`, which stops at them. */
const SPECIAL = /^([\da-f]+)-([\da-f]+) .* (?:\[v\w+\]|anon_inode:.*|\/dev\/.*)$/gm;

/**
 * Returns a function that forks this process and returns in both.
 * Throws if V8's memory cannot be marked for copying to a fork.
 */
export function prepareFork(): () => void {
  const ranges = findRanges();
  for (const [start, length] of ranges) {
    // ENOMEM from `madvise` is harmless, since it only means that part of the range is unmapped.
    if (madvise(start, length, MADV_DOFORK) === -1 && errno() !== ENOMEM)
      throw new Error(`madvise failed with errno ${errno()}`);
  }
  const calls = [...ranges.map((range) => [MADVISE, ...range, MADV_DOFORK]), [FORK, 0n, 0n, 0n]];
  const stack = allocate(STACK_SIZE);
  const contexts = allocate(CONTEXT_SIZE * (calls.length + 1));
  const contextAt = (place: number): bigint => contexts + BigInt(place * CONTEXT_SIZE);
  const share = (STACK_SIZE / 2 / calls.length) & ~15;
  const links = calls.map(([code = 0n, ...args], place) => {
    const context = contextAt(place);
    // `madvise` and `fork` are called in a row from C, each on its own stack. `fork` comes last, and gets the most space.
    const size = place < ranges.length ? share : STACK_SIZE - place * share;
    // A ucontext_t starts with its flags, its successor, and its stack's start, flags and size.
    const head = [contextAt(place + 1), stack + BigInt(place * share), 0n, BigInt(size)];
    return { context, words: wordsAt(context, 5), head, code, args };
  });
  return () => {
    for (const { context, words, head, code, args } of links) {
      getcontext(context);
      words.set(head, 1);
      makecontext(context, code, 3, ...args);
    }
    swapcontext(contextAt(calls.length), contextAt(0));
  };
}

function findRanges(): [start: bigint, length: bigint][] {
  const special = [...readFileSync('/proc/self/maps', 'latin1').matchAll(SPECIAL)]
    .map(([, start, end]) => [BigInt(`0x${start}`), BigInt(`0x${end}`)] as const)
    .filter(([start]) => start < END_OF_MEMORY);
  return [...special, [END_OF_MEMORY]].flatMap(([end], place) => {
    const start = special[place - 1]?.[1] ?? 0n;
    return end > start ? [[start, end - start] as [bigint, bigint]] : [];
  });
}
