import type { Config } from '@jest/types';
import type { Configs } from '../jest/command-line';
import { fromCommand } from '../jest/sequencing';

export function withRecording({ globalConfig, configs }: Configs, argv: Config.Argv): Configs {
  const { watch, watchAll, testSequencer } = globalConfig;
  // In watch mode Jest may narrow the files after it has sorted them, so the runner alone keeps the record.
  if (watch || watchAll || argv.showConfig) return { globalConfig, configs };
  fromCommand.testSequencer = testSequencer;
  const changes = { testSequencer: require.resolve('./recording-sequencer') };
  return { globalConfig: { ...globalConfig, ...changes }, configs };
}
