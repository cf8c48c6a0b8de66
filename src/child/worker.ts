// The module that jest-worker loads, in shared workers and in the compiler.
import { boot } from './boot';
import { channel } from './process/channel';
import type { Duties } from './duties';

const duties = boot();
export const runJob: Duties['runJob'] = duties.runJob;
export const compile: Duties['compile'] = duties.compile;

// Jest sets it for a log or a `require` after teardown, and any code but 0 would read as a death.
process.on('beforeExit', () => {
  if (process.exitCode) channel.emit({ type: 'exit-code', code: Number(process.exitCode) });
  process.exitCode = 0;
});
