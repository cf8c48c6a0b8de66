// V8 cannot reseed `Math.random`, so every fork would draw its template's next numbers.
import crypto from 'node:crypto';
import { bind } from '../../system/libc';

const getrandom = bind('long getrandom(void *, size_t, unsigned int)');
/** A pool of random bytes. The system never cuts short a request of this size. */
const pool = new Uint32Array(64);
let used = pool.length;

const { randomInt, randomUUID } = crypto;
/** Node draws this many values ahead for `randomUUID` and `randomInt`, and has no call that drops them. */
const [POOLED_UUIDS, POOLED_INTEGERS] = [128, 1024];

/** Has a realm's `Math.random` draw from the system. `onDraw` runs at each call. */
export function replaceRandom(math: Math, onDraw: () => void): void {
  math.random = new Proxy(math.random, { apply: () => (onDraw(), draw()) });
}

/** Makes the next fork's random values differ from the last one's. Call this in a template before each fork. */
export function forgetRandomness(): void {
  // A context that a test makes is seeded by the generator that also hashes symbols, so new symbols advance that generator.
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
