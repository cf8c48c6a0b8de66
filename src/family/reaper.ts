// The entry file of the reaper, which kills a run's processes if Jest dies too fast to do so.
// A blocked child cannot notice that its parent is gone. This process does nothing but notice.
import { readFileSync } from 'node:fs';
import { Decoder } from '../protocol/framing';
import { type Relative, sweep } from './family';

const relatives = new Map<number, Relative>();
// Blocks until the pipe from Jest closes. Each message adds a relative, or removes one by its pid.
for (const change of new Decoder<Relative | number>().push(readFileSync(0))) {
  if (typeof change === 'number') relatives.delete(change);
  else relatives.set(change.pid, change);
}
sweep({ relatives: [...relatives.values()], tag: process.argv[2] as string });
