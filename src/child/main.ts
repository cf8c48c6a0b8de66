// The entry file of a fresh process: one job, then exit.
import type { JobMessage } from '../protocol/job';
import { boot } from './boot';
import { channel, receive } from './process/channel';
import { exitAfterJob } from './process/leave';

const { runJob, hasAddon } = boot();
// The channel holds no handle, so a job that waits for nothing ends the process.
const onDrained = (): void => channel.emit({ type: 'drained' });
process.once('beforeExit', onDrained);
void runJob(receive<JobMessage>()).then(() => {
  process.off('beforeExit', onDrained);
  exitAfterJob(hasAddon());
});
