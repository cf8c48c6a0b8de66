import type { Boot } from '../protocol/job';
import { useJest } from '../jest/packages';
import { compile } from '../jest/child/compile';
import { channel } from './channel';
import { instrumentProcess } from './instrument';
import { runJob } from './run-job';

export interface Abilities {
  runJob: typeof runJob;
  compile: typeof compile;
}

/** Readies a new child process for work. */
export function boot(settings: Boot): Abilities {
  useJest(settings.jest);
  instrumentProcess(channel);
  return { runJob, compile };
}
