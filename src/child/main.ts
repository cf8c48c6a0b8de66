// This is the entry file of a fresh process, which runs one job and exits.
import type { JobMessage } from '../protocol/job';
import { boot } from './boot';
import { channel, receive } from './process/channel';
import { exitAfterJob } from './process/exit-after-job';

const { runJob, hasAddon } = boot();
// The channel does not keep Node alive, so a job that awaits a promise which never settles ends the process.
const onDrained = (): void => channel.emit({ type: 'drained' });
process.once('beforeExit', onDrained);
void runJob(receive<JobMessage>()).then(() => {
  process.off('beforeExit', onDrained);
  exitAfterJob(hasAddon());
});
