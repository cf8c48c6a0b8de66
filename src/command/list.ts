import path from 'node:path';
import { type Invocation, withRunContext } from '../run/context';
import { listGroups } from '../run/list';
import { RUN_OVERRIDE } from '../run/start';
import type { Configs } from '../shared/jest/command-line';
import { replaceFile } from '../shared/options/text-file';
import { inOneRunner, withoutReports } from './configs';
import { reserveStdout } from './usage';

export function forList(given: Configs): Configs {
  const { globalConfig, configs } = withoutReports(given);
  const { json, outputFile } = globalConfig;
  if (!json) return { globalConfig, configs };
  const print = reserveStdout();
  const printJson = (list: object): void => {
    const text = `${JSON.stringify(list)}\n`;
    if (outputFile) replaceFile(path.resolve(outputFile), text);
    else print(text);
  };
  const list = (invocation: Invocation): Promise<void> =>
    withRunContext(invocation, (context) => listGroups(context, printJson));
  const changes = { json: false, [RUN_OVERRIDE]: list };
  return { globalConfig: { ...globalConfig, ...changes }, configs: inOneRunner(configs) };
}
