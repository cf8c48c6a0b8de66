import path from 'node:path';
import { withRunContext } from '../run/context';
import { listGroups } from '../run/list';
import type { Run } from '../run/run';
import { replaceFile } from '../shared/options/text-file';
import { replaceRunner, turnOffReports } from './configs';
import { reserveStdout } from './usage';

export function forList(run: Run): void {
  turnOffReports(run);
  const { json, outputFile } = run.globalConfig;
  if (!json) return;
  const print = reserveStdout();
  const printJson = (list: object): void => {
    const text = `${JSON.stringify(list)}\n`;
    if (outputFile) replaceFile(path.resolve(outputFile), text);
    else print(text);
  };
  run.change({ json: false });
  replaceRunner(run, {
    perform: (invocation) => withRunContext(invocation, (it) => listGroups(it, printJson)),
  });
}
