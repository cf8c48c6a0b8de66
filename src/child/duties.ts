import type { Config } from '@jest/types';
import { compile } from './jest/compile';
import { useJest } from '../jest/packages';
import type { Link } from '../protocol/events';
import type { Boot, Job } from '../protocol/job';
import type { TransformAnswer, TransformRequest } from '../protocol/transform';
import type { CodeCache } from '../fast/code-cache';
import { instrumentProcess } from './process/instrument';
import { runJob } from './run-job';

/** All that the parent can ask of a child. */
export interface Duties {
  runJob: (job: Job) => Promise<void>;
  compile: (config: Config.ProjectConfig, request: TransformRequest) => Promise<TransformAnswer>;
}

export function takeUpDuties(settings: Boot, link: Link, cache?: CodeCache): Duties {
  useJest(settings.jest);
  instrumentProcess(link);
  for (const file of settings.warmUp ?? []) module.require(file);
  return {
    runJob: (job) => runJob(job, link, cache),
    compile: (config, request) =>
      compile(config, request).finally(() =>
        cache?.share((code) => link.emit({ type: 'code', code })),
      ),
  };
}
