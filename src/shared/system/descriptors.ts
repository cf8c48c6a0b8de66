// This file gives each fork a stdin, a stdout, a stderr and a channel of its own, by passing sockets to its template.
import { allocate, bind, errno, retryOnInterrupt, wordsAt } from './libc';

const socketpair = bind('int socketpair(int, int, int, void *)');
const sendmsg = bind('long sendmsg(int, uintptr_t, int)');
const recvmsg = bind('long recvmsg(int, uintptr_t, int)');
export const close = bind('int close(int)');

const [AF_UNIX, SOCK_STREAM, SOCK_CLOEXEC, MSG_NOSIGNAL] = [1, 1, 0x80000, 0x4000];
const [SOL_SOCKET, SCM_RIGHTS] = [1, 1];
const COUNT = 4;

// The buffer's words hold a msghdr (0 to 6), its iovec (7 and 8), one byte of data (9) and its cmsghdr (from 10).
const address = allocate(14 * 8);
const words = wordsAt(address, 14);
const control = new Int32Array(words.buffer, 11 * 8, 2 + COUNT);

function reset(): void {
  const at = (word: number): bigint => address + BigInt(word * 8);
  words.fill(0n).set([0n, 0n, at(7), 1n, at(10), 32n, 0n, at(9), 1n]);
}

/** Makes four pairs of sockets, sends one end of each to a template, and returns the other ends. Throws on failure. */
export function sendSockets(through: number): number[] {
  const pairs: Int32Array[] = [];
  const check = (result: number): void => {
    if (result !== -1) return;
    const error = new Error(`no sockets could be passed (errno ${errno()})`);
    for (const pair of pairs) pair.forEach((fd) => close(fd));
    throw error;
  };
  while (pairs.length < COUNT) {
    const pair = new Int32Array(2);
    check(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair));
    pairs.push(pair);
  }
  const theirs = pairs.map(([, fd]) => fd as number);
  reset();
  words[10] = BigInt(16 + 4 * COUNT);
  control.set([SOL_SOCKET, SCM_RIGHTS, ...theirs]);
  check(retryOnInterrupt(() => sendmsg(through, address, MSG_NOSIGNAL)));
  for (const fd of theirs) close(fd);
  return pairs.map(([fd]) => fd as number);
}

/** Blocks until the parent sends four sockets. Returns `undefined` once the parent's channel has closed. */
export function receiveSockets(through: number): number[] | undefined {
  reset();
  const length = retryOnInterrupt(() => recvmsg(through, address, 0));
  return length === 1 && words[10] === BigInt(16 + 4 * COUNT)
    ? [...control.subarray(2)]
    : undefined;
}
