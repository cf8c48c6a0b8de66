// This is the entry file of the reaper. A separate process is needed, since a blocked child cannot notice Jest's death.
import { readFileSync } from 'node:fs';
import { Decoder } from '../../shared/protocol/framing';
import { type Member, sweep } from './sweep';

const members = new Map<number, Member>();
// The reaper blocks until Jest's pipe closes, and then reads all its messages. Each adds or removes a process to kill.
for (const change of new Decoder<Member | number>().push(readFileSync(0))) {
  if (typeof change === 'number') members.delete(change);
  else members.set(change.pid, change);
}
sweep({ members: [...members.values()], tag: process.argv.at(-1) as string });
