// The module that jest-worker loads, in shared workers and in the compiler.
import type { WorkerMethods } from '../protocol/job';
import { boot } from './boot';

const methods = boot();
export const runJob: WorkerMethods['runJob'] = methods.runJob;
export const compile: WorkerMethods['compile'] = methods.compile;
export const teardown: () => void = methods.teardown;
