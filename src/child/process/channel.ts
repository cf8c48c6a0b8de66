import type { Link } from '../../shared/protocol/events';
import { CHANNEL_FD, Decoder, encode } from '../../shared/protocol/framing';
import { bytesOf, readSync, withRealFs, writeSync } from '../../shared/system/unmocked';

export const exitProcess = process.exit.bind(process);

const CHANNEL_LOST = 70;

const decoder = new Decoder<unknown>();
const inbox: unknown[] = [];
const memory = new ArrayBuffer(256 * 1024);
const buffer = bytesOf(memory, 0, memory.byteLength);

/** The child's channel to the parent. Each write blocks, so the last event before a crash always reaches the parent. */
export const channel: Link = {
  emit: send,
  ask(question) {
    send(question);
    return receive();
  },
};

export function receive<T>(): T {
  while (inbox.length === 0) {
    const length = retryOnInterrupt(() => readSync(CHANNEL_FD, buffer, 0, buffer.length, null));
    if (length === 0) exitProcess(CHANNEL_LOST);
    inbox.push(...decoder.push(bytesOf(memory, 0, length)));
  }
  return inbox.shift() as T;
}

function send(message: unknown): void {
  const bytes = encode(message);
  for (let sent = 0; sent < bytes.length;) {
    sent += retryOnInterrupt(() => writeSync(CHANNEL_FD, bytes, sent));
  }
}

function retryOnInterrupt(transfer: () => number): number {
  for (;;) {
    try {
      return withRealFs(transfer);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code !== 'EAGAIN' && code !== 'EINTR') exitProcess(CHANNEL_LOST);
    }
  }
}
