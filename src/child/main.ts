// The entry file of a fresh process: one job, then exit.
import type { JobMessage } from '../protocol/job';
import { boot } from './boot';
import { channel, exitProcess, receive } from './process/channel';

const { runJob } = boot();
// The channel holds no handle, so a job that waits for nothing ends the process.
process.once('beforeExit', () => channel.emit({ type: 'drained' }));
void runJob(receive<JobMessage>()).then(() => {
  channel.emit({ type: 'exiting' });
  exitProcess(0);
});
