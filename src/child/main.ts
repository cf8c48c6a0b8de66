// This is the entry file of a fresh process, which runs one job and exits.
import type { JobMessage } from '../shared/protocol/job';
import { boot } from './boot';
import { receive } from './process/channel';
import { exitAfterJob } from './process/exit-after-job';

const { runJob, hasAddon } = boot();
exitAfterJob(runJob(receive<JobMessage>()), hasAddon);
