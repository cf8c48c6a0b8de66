import type { Test } from '@jest/test-result';
import type { Config } from '@jest/types';
import { splitFlag } from '../options/flags';

export type Sequencing = Pick<Config.GlobalConfig, 'randomize' | 'rootDir' | 'seed'>;

/** The configs that the command has read. Jest 29 gives a sequencer no config, and no Jest tells a runner of idle projects. */
export const fromCommand: {
  globalConfig?: Config.GlobalConfig;
  configs?: Config.ProjectConfig[];
  /** The project's sequencer, if the command has wrapped it in another. */
  testSequencer?: string;
} = {};

/** Infers a sequencer's config under plain Jest 29, which passes none. A seed that Jest drew by itself stays unknown. */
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
