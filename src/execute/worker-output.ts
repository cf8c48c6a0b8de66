import type { Config } from '@jest/types';
import { isAbort } from '../protocol/death';
import type { OutputStream } from '../protocol/events';
import { withoutDump } from '../protocol/node-dump';
import type { Child } from '../supervise/child';

/** This many bytes of stderr are kept, to see what comes before a stack dump of Node's. */
const LOOK_BACK = 2048;

/**
 * Prints a worker's output as it comes. Stdout goes where Jest sends logs, so that it cannot corrupt `--json`.
 * Output that looks like Node's stack dump is held back, and dropped if the worker then aborts.
 */
export function passOutputThrough(child: Child, { useStderr }: Config.GlobalConfig): void {
  const write = (stream: OutputStream, bytes: Buffer): void =>
    void (bytes.length > 0 && process[useStderr ? 'stderr' : stream].write(bytes));
  // The two texts are in Latin-1, which keeps each byte as one character.
  let [written, held] = ['', ''];
  child.on('output', (stream, chunk) => {
    if (stream === 'stdout') return write(stream, chunk);
    const all = written + held + chunk.toString('latin1');
    const end = Math.max(withoutDump(all).length, written.length);
    write(stream, Buffer.from(all.slice(written.length, end), 'latin1'));
    [written, held] = [all.slice(0, end).slice(-LOOK_BACK), all.slice(end)];
  });
  child.once('end', ({ death }) => {
    if (!isAbort(death)) write('stderr', Buffer.from(held, 'latin1'));
  });
}
