// This is the entry file of a fresh process, which runs one job and exits.
import type { JobMessage } from '../shared/protocol/job';
import { boot } from './boot';
import { channel, receive } from './process/channel';
import { exitAfterJob } from './process/exit-after-job';

const { runJob, hasAddon } = boot();
// The channel does not keep Node alive, so `beforeExit` during a job means that an awaited promise can never settle.
const onDrained = (): void => channel.emit({ type: 'drained' });
process.once('beforeExit', onDrained);
void runJob(receive<JobMessage>()).then(() => {
  process.off('beforeExit', onDrained);
  exitAfterJob(hasAddon());
});
