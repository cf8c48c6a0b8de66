import { createRequire } from 'node:module';
import path from 'node:path';
import type { Config } from '@jest/types';
import { Run } from '../run/run';
import { jestHasChanged, patchJest } from '../shared/jest/internals';
import { findCoreFrom, jestPackage, useJest } from '../shared/jest/packages';
import type { Options } from '../shared/options/options';
import { offerWorkerCount } from './configs';
import { exitFor } from './usage';

/** Chooses the Jest of the project in the working directory, or else the one beside this package. */
export function useProjectJest(): void {
  const use = (from: string): void =>
    useJest({ jest: createRequire(from).resolve('jest'), '@jest/core': findCoreFrom(from) });
  try {
    use(path.resolve('package.json'));
  } catch {
    use(__filename);
  }
}

/**
 * Runs Jest's own command line, and has `prepare` change the run once Jest has read the configs. Passing
 * `--runner` would not do, since that flag replaces the runner of every project and drops their options.
 */
export async function runJest(
  args: string[],
  options: Options,
  prepare: (run: Run, argv: Config.Argv) => void,
): Promise<void> {
  const jestConfig = jestPackage('jest-config');
  const { readConfigs } = jestConfig;
  const readAndChange: typeof readConfigs = async (argv, ...rest) => {
    const read = await readConfigs(argv, ...rest);
    const run = new Run(read, options).announce();
    try {
      options.followVariable();
      prepare(run, argv);
      offerWorkerCount(run);
    } catch (error) {
      exitFor(error);
    }
    run.change(argv.showConfig ? { testSequencer: run.sequencer } : hooksFor(run));
    const configs = run.configs.map((config) => Object.freeze(config));
    return { ...read, globalConfig: Object.freeze(run.globalConfig), configs };
  };
  patchJest(jestConfig, { readConfigs: readAndChange });
  process.env.NODE_ENV ??= 'test';
  await jestPackage('jest').run(args);
  if (!Run.ofCommand && !args.includes('--init')) jestHasChanged('it has not called readConfigs');
}

/** Returns the options by which Jest loads the modules in hooks/, which pass its calls on to the run's tool. */
function hooksFor({ tool, globalConfig }: Run): Partial<Config.GlobalConfig> {
  const { reporters = [['default', {}]] } = globalConfig;
  return {
    testSequencer: require.resolve('./hooks/sequencer'),
    ...(tool.makeReporter && {
      reporters: [[require.resolve('./hooks/reporter'), {}], ...reporters],
    }),
    ...(tool.processResults && { testResultsProcessor: require.resolve('./hooks/processor') }),
  };
}
