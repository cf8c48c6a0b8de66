// The entry file of the reaper, which kills a run's processes if Jest dies too fast to do so.
// A blocked child cannot notice that its parent is gone. This process does nothing but notice.
import { readFileSync } from 'node:fs';
import { Decoder } from '../protocol/framing';
import { type Member, sweep } from './sweep';

const members = new Map<number, Member>();
// Blocks until the pipe from Jest closes. Each message adds a member, or removes one by its pid.
for (const change of new Decoder<Member | number>().push(readFileSync(0))) {
  if (typeof change === 'number') members.delete(change);
  else members.set(change.pid, change);
}
sweep({ members: [...members.values()], tag: process.argv.at(-1) as string });
