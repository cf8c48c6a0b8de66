// The module that jest-worker loads, in shared workers and in the compiler.
import type { Config } from '@jest/types';
import type { Boot, Job } from '../protocol/job';
import type { TransformAnswer, TransformRequest } from '../protocol/transform';
import { boot, type Abilities } from './boot';
import { channel } from './channel';

let abilities: Abilities;

export function setup(settings: Boot): void {
  abilities = boot(settings);
}

export function runJob(job: Job): Promise<void> {
  return abilities.runJob(job, channel);
}

export function compile(
  config: Config.ProjectConfig,
  request: TransformRequest,
): Promise<TransformAnswer> {
  return abilities.compile(config, request);
}
