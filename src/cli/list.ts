import path from 'node:path';
import type { Configs } from '../jest/command-line';
import { replaceFile } from '../options/text-file';
import { type Invocation, withRunContext } from '../schedule/context';
import { listGroups } from '../schedule/list';
import { RUN_OVERRIDE } from '../schedule/start';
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
