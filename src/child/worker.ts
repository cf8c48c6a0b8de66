// The module that jest-worker loads, in shared workers and in the compiler.
import { boot } from './boot';
import type { Duties } from './duties';

const duties = boot();
export const runJob: Duties['runJob'] = duties.runJob;
export const compile: Duties['compile'] = duties.compile;

// A test may have set it, and any other code would read as a death.
process.on('beforeExit', () => (process.exitCode = 0));
