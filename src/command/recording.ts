import type { Config } from '@jest/types';
import type { Configs } from '../shared/jest/command-line';
import { fromCommand } from '../shared/jest/sequencing';

export function withRecording({ globalConfig, configs }: Configs, argv: Config.Argv): Configs {
  if (argv.showConfig) return { globalConfig, configs };
  fromCommand.testSequencer = globalConfig.testSequencer;
  const changes = { testSequencer: require.resolve('./recording-sequencer') };
  return { globalConfig: { ...globalConfig, ...changes }, configs };
}
