import type { Config } from '@jest/types';
import { isAbort } from '../shared/protocol/death';
import type { OutputStream } from '../shared/protocol/events';
import { withoutDump } from '../shared/protocol/node-dump';
import type { Child } from './supervise/child';

/** The bytes of recent stderr that are kept, to see what precedes a stack dump from Node. */
const LOOK_BACK = 2048;

/**
 * Prints a worker's output as it comes. Stdout goes where Jest sends logs, so that it cannot corrupt `--json`.
 * Output that looks like Node's stack dump is held back, and dropped if the worker then aborts.
 */
export function passOutputThrough(child: Child, { useStderr }: Config.GlobalConfig): void {
  const write = (stream: OutputStream, bytes: Buffer): void =>
    void (bytes.length > 0 && process[useStderr ? 'stderr' : stream].write(bytes));
  // Stderr is buffered as Latin-1, in which each byte is one character, so that cutting the text loses no byte.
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
