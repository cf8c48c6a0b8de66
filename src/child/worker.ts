// jest-worker loads this module in each shared worker and in the compiler's process.
import type { WorkerMethods } from '../protocol/job';
import { IS_WINDOWS } from '../system/platform';
import { boot } from './boot';

// On Windows a worker shares Jest's console, and ignores Ctrl-C so that the parent can ask where a test is stuck.
if (IS_WINDOWS) process.on('SIGINT', () => {});

const methods = boot();
export const runJob: WorkerMethods['runJob'] = methods.runJob;
export const compile: WorkerMethods['compile'] = methods.compile;
export const teardown: () => void = methods.teardown;
