import type { Test } from '@jest/test-result';
import type { Config } from '@jest/types';
import { splitFlag } from '../options/flags';

export type Sequencing = Pick<Config.GlobalConfig, 'randomize' | 'rootDir' | 'seed'>;

/**
 * The configs that the `jest-isolated` command has read. Jest 29 passes none to a
 * sequencer, and no Jest tells a runner of projects with no tests to run.
 */
export const fromCommand: {
  globalConfig?: Config.GlobalConfig;
  configs?: Config.ProjectConfig[];
  /** The project's own sequencer, if the `jest-isolated` command has wrapped it. */
  testSequencer?: string;
} = {};

/** Infers the global config for a sequencer, since Jest 29 passes none. The seed is known only if `--seed` gives it. */
export function inferSequencing(tests: Test[]): Sequencing {
  if (fromCommand.globalConfig) return fromCommand.globalConfig;
  const args = process.argv.map(splitFlag);
  const place = args.findIndex(({ flag }) => flag === '--seed');
  const [root, ...others] = new Set(tests.map(({ context }) => context.config.rootDir));
  return {
    randomize: place !== -1 && args.some(({ flag }) => flag === '--randomize'),
    rootDir: root && others.length === 0 ? root : process.cwd(),
    seed: Number(args[place]?.value ?? process.argv[place + 1]),
  };
}
