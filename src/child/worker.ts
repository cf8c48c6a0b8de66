// The module that jest-worker loads, in shared workers and in the compiler.
import type { WorkerMethods } from '../protocol/job';
import { IS_WINDOWS } from '../system/platform';
import { boot } from './boot';

// A worker shares Jest's console. Ctrl-C there must leave the parent time to ask where it is stuck.
if (IS_WINDOWS) process.on('SIGINT', () => {});

const methods = boot();
export const runJob: WorkerMethods['runJob'] = methods.runJob;
export const compile: WorkerMethods['compile'] = methods.compile;
export const teardown: () => void = methods.teardown;
