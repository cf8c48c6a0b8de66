// The entry file of the reaper, which kills a run's processes if Jest dies too fast to do so.
// A blocked child cannot notice that its parent is gone. This process does nothing but notice.
import { readFileSync } from 'node:fs';
import { killFamily } from './kill';

const leaders = new Set<number>();
// Blocks until the pipe from Jest closes. Each line adds a leader (+pid) or removes one (-pid).
for (const change of readFileSync(0, 'latin1').split('\n').map(Number)) {
  if (change > 0) leaders.add(change);
  else leaders.delete(-change);
}
void killFamily({ leaders: [...leaders], tag: process.argv[2] as string });
