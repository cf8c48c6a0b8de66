// This is the entry file of the reaper, a process that kills the run's processes if Jest is killed before it can. A
// blocked child cannot notice that its parent is gone, and the reaper does nothing but notice.
import { readFileSync } from 'node:fs';
import { Decoder } from '../protocol/framing';
import { type Member, sweep } from './sweep';

const members = new Map<number, Member>();
// The read blocks until the pipe from Jest closes. Each message adds a process, or removes one by its pid.
for (const change of new Decoder<Member | number>().push(readFileSync(0))) {
  if (typeof change === 'number') members.delete(change);
  else members.set(change.pid, change);
}
sweep({ members: [...members.values()], tag: process.argv.at(-1) as string });
