// This file replaces `Math.random`, since V8 cannot reseed it and all forks of a template would get the same numbers.
import crypto from 'node:crypto';
import { bind } from '../../shared/system/libc';
import type { Realm } from './realms';
import { hideSpies, isSpy, makeSpy } from './spies';

const getrandom = bind('long getrandom(void *, size_t, unsigned int)');
/** A pool of random bytes, small enough that `getrandom` always fills it in one call. */
const pool = new Uint32Array(64);
let used = pool.length;

const NATIVE_RANDOM = String(Math.random);

const { randomInt, randomUUID } = crypto;
/** The sizes of Node's pools for `randomUUID` and `randomInt`. A fork must use them up, or all forks would get the same values. */
const [POOLED_UUIDS, POOLED_INTEGERS] = [128, 1024];

/** Makes a realm's `Math.random` use the operating system's random bytes. `onDraw` runs at each call. */
export function replaceRandom({ Function, Math }: Realm, onDraw: () => void): void {
  if (Function) hideSpies(Function.prototype);
  // A `Math.random` that a custom environment has mocked is left as it is.
  if (!Math || isSpy(Math.random) || String(Math.random) !== NATIVE_RANDOM) return;
  Math.random = makeSpy(Math.random, { apply: () => (onDraw(), draw()) });
}

/** Makes the next fork's random values differ from the last one's. Call this in a template before each fork. */
export function forgetRandomness(): void {
  // Making symbols advances V8's seed, so that a `vm` context that keeps V8's `Math.random` gets other numbers in each fork.
  for (let count = draw() * 4096; count > 0; count--) Symbol();
  used = pool.length;
}

/** Uses up the random bytes that Node had pooled in the template. Call this in each fork. */
export function emptyNodesPools(): void {
  for (let count = 0; count < POOLED_UUIDS; count++) randomUUID();
  for (let count = 0; count < POOLED_INTEGERS; count++) randomInt(2);
}

function draw(): number {
  if (used === pool.length) {
    getrandom(pool, pool.byteLength, 0);
    used = 0;
  }
  return (((pool[used++] as number) >>> 5) * 2 ** 26 + ((pool[used++] as number) >>> 6)) / 2 ** 53;
}
