import type { Config } from '@jest/types';
import type { Configs } from '../jest/command-line';
import { fromCommand } from '../jest/sequencing';

export function withRecording({ globalConfig, configs }: Configs, argv: Config.Argv): Configs {
  const { watch, watchAll, testSequencer } = globalConfig;
  // In watch mode the sequencer must not write the journal, since Jest may drop files after sorting them. The runner writes it.
  if (watch || watchAll || argv.showConfig) return { globalConfig, configs };
  fromCommand.testSequencer = testSequencer;
  const changes = { testSequencer: require.resolve('./recording-sequencer') };
  return { globalConfig: { ...globalConfig, ...changes }, configs };
}
