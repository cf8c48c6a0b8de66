import { loadKoffi } from './koffi';

export type Word = number | bigint;
type Argument = Word | string | Uint8Array | Int32Array | Uint32Array | BigUint64Array | null;

const koffi = loadKoffi();
/** Loading `null` opens Node's own executable, which exports the symbols of Node, libuv and libc. */
const self = koffi.load(null);
const EINTR = 4;

export const errno = (): number => koffi.errno();

export function bind<Result = number>(prototype: string): (...args: Argument[]) => Result {
  return self.func(prototype);
}

export function retryOnInterrupt(call: () => number): number {
  for (;;) {
    const result = call();
    if (result !== -1 || errno() !== EINTR) return result;
  }
}

const dlsym = bind<Word>('uintptr_t dlsym(uintptr_t, const char *)');

export function findAddress(symbol: string): bigint | undefined {
  return BigInt(dlsym(0, symbol)) || undefined;
}

export function addressOf(symbol: string): bigint {
  const address = findAddress(symbol);
  if (!address) throw new Error(`this build of Node has no ${symbol}`);
  return address;
}

export function wordsAt(address: bigint, count: number): BigUint64Array {
  return new BigUint64Array(koffi.view(address, count * 8));
}

const calloc = bind<Word>('uintptr_t calloc(size_t, size_t)');

/** Allocates zeroed native memory that never moves and is never freed. */
export function allocate(bytes: number): bigint {
  return BigInt(calloc(bytes, 1));
}
