// jest-worker loads this module in each shared worker and in the compiler's process.
import type { WorkerMethods } from '../shared/protocol/job';
import { IS_WINDOWS } from '../shared/system/platform';
import { boot } from './boot';

// On Windows, Ctrl-C reaches a worker too. The worker ignores it, and so stays alive to tell the parent where a test is stuck.
if (IS_WINDOWS) process.on('SIGINT', () => {});

const methods = boot();
export const runJob: WorkerMethods['runJob'] = methods.runJob;
export const compile: WorkerMethods['compile'] = methods.compile;
export const teardown: () => void = methods.teardown;
